import { expect, it, onTestFinished } from "vitest";
import { AlertStore } from "../../local-validator/alerts/alert-store.js";
import { Alerter } from "../../local-validator/alerts/alerter.js";
import { webhook } from "../../local-validator/alerts/webhook.js";
import { A, at, change, consortium, D } from "../support/consortium.js";
import { slash24s } from "../support/prefixes.js";
import { eventually, scratch } from "../support/programs.js";
import { webhookReceiver } from "../support/receivers.js";

const down = (seconds) => change(seconds, [A, D], null, "link-down");
const up = (seconds) => change(seconds, null, [A, D], "link-up");

/** An alerter on a clock of our own. */
async function alerting(format, settings) {
  const [network, hook, path] = [
    consortium([A], settings),
    await webhookReceiver(),
    scratch().file("a"),
  ];
  const { validator } = network;
  const destinations = [webhook({ url: new URL(hook.url), format, headers: {} })];
  let alerter;
  const restart = async (source) => {
    await alerter?.close();
    const store = await AlertStore.open(path);
    const log = { info() {}, warn() {} };
    alerter = new Alerter({ incidents: validator.incidents, store, destinations, source, log });
  };
  const tell = async (seconds, ...lines) => {
    network.log(...lines);
    alerter.observe(validator.advance(at(seconds)), at(seconds));
    await eventually(() => expect(alerter.deliveries[0].waiting).toBe(0));
  };
  await restart("first");
  onTestFinished(() => alerter.close());
  return { hook, restart, tell };
}

it("tells Alertmanager each minute of what is open, and ends it under the labels it began with", async () => {
  const { hook, restart, tell } = await alerting("alertmanager");
  await tell(1, down(0));
  await restart("second");
  await tell(10);
  await tell(69);
  expect(hook.taken).toHaveLength(1);
  await tell(70);
  await eventually(() => expect(hook.taken).toHaveLength(2));
  await tell(80, up(79));
  await tell(200);
  const { labels } = hook.taken[0][0];
  expect(hook.taken.map((body) => body[0].labels)).toEqual([labels, labels, labels]);
});

it("repeats nothing to other receivers, and leaves out what ended over a day before a start", async () => {
  const { hook, restart, tell } = await alerting("json");
  await tell(0);
  await restart("first");
  await tell(90_000, down(10), up(20), down(89_000), up(89_010), down(89_900));
  await tell(91_000);
  expect(hook.taken.map(({ event }) => event).sort()).toEqual(["ended", "opened", "opened"]);
});

it("does not call an incident over that there is only no room for", async () => {
  const { hook, tell } = await alerting("json", { maxIncidents: 20 });
  for (const [i, prefix] of slash24s(30).entries())
    await tell(i + 1, change(i, [A, i + 1], null, "link-down", prefix));
  const ends = hook.taken.filter(({ event }) => event === "ended");
  expect(ends.length).toBeGreaterThan(0);
  for (const end of ends)
    expect(end).toMatchObject({
      untracked: true,
      text: expect.stringMatching(/^No longer tracked/),
    });
});
