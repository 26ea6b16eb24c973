import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { dice } from "../simulator/random-networks.js";
import { A, B, change, D, figure4 } from "../support/consortium.js";
import { rsct, runNodes, scratch } from "../support/programs.js";

const PER_REQUEST = 200;
const settings = { nodes: [A, B, 65003].map((as) => ({ as })) };
const prefixOf = (request, i) =>
  `2001:db8:${(request + 1).toString(16)}:${(i + 1).toString(16)}::/64`;
const body = (request) =>
  Array.from({ length: PER_REQUEST }, (_, i) =>
    change(request, null, [i % 2 ? A : B, D], "+", prefixOf(request, i)),
  );

it("kill -9 in the middle of writing loses nothing that was acknowledged, and doubles nothing", async () => {
  const folder = scratch();
  const { below } = dice(1);
  const acknowledged = [];
  const cutOff = [];
  let next = 0;
  for (let round = 0; round < 6; round++) {
    const server = await runNodes(folder, settings);
    const target = acknowledged.length + 3;
    const writer = async () => {
      for (;;) {
        const request = next++;
        const answer = await server.post("/api/v1/changes", body(request)).catch(() => null);
        if (!answer) return cutOff.push(request);
        expect(answer.status).toBe(202);
        acknowledged.push(request);
      }
    };
    const writers = [1, 2, 3, 4].map(writer);
    while (acknowledged.length < target) await sleep(5);
    await sleep(below(40));
    await server.stop("SIGKILL");
    await Promise.all(writers);
  }
  const server = await runNodes(folder, settings);
  for (const request of acknowledged) {
    expect(
      (await server.post("/api/v1/changes", body(request))).body.tokens,
      `request ${request}`,
    ).toBe(0);
    expect(
      (await server.get(`/tokens?prefix=${prefixOf(request, PER_REQUEST - 1)}`)).tokens,
    ).toHaveLength(1);
  }
  for (const request of cutOff) await server.post("/api/v1/changes", body(request));
  await server.stop();
  expect(rsct(["verify", folder.file("rsct-data"), "--json"]).json()).toMatchObject({
    valid: true,
    tokens: next * PER_REQUEST,
  });
});

it("a restart brings back the same incidents under the same ids, and no news of old ones", async () => {
  const folder = scratch();
  const before = await runNodes(folder, settings);
  await before.post("/api/v1/changes", [
    ...figure4(13),
    change(20, [A, D], null, "link-down", "10.0.0.0/8"),
  ]);
  const incidents = await before.get("/incidents");
  await before.stop("SIGKILL");
  const after = await runNodes(folder, settings);
  expect(incidents.incidents).toHaveLength(2);
  expect(await after.get("/incidents")).toEqual(incidents);
  await expect.poll(() => after.stdout, { timeout: 20_000 }).toMatch("The link between");
  expect(after.stdout).not.toMatch("dispute wheel");
});
