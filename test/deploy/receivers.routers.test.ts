import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { findProgram } from "../../deploy/programs.js";
import { A, change, D, now } from "../support/consortium.js";
import {
  background,
  eventually,
  freePort,
  operate,
  scratch,
  skipsFor,
} from "../support/programs.js";

const [alertmanager, rsyslogd] = ["prometheus-alertmanager", "rsyslogd"].map(findProgram);
const missing =
  alertmanager && rsyslogd
    ? null
    : "this suite needs two receivers: sudo apt-get install prometheus-alertmanager rsyslog";
const down = () => change(now(), [A, D], null, "link-down");
const up = () => change(now(), null, [A, D], "link-up");

describe.skipIf(skipsFor(missing))("alerts", () => {
  it("wait for Alertmanager to start, fire there, and are resolved", async () => {
    const [folder, address] = [scratch(), `127.0.0.1:${await freePort()}`];
    const webhooks = { url: `http://${address}`, format: "alertmanager" };
    const server = await operate(folder, { nodes: [{ as: A }], alerts: { webhooks } });
    await server.tell(down());
    await eventually(() => expect(server.stderr).toMatch("nothing listens there"));
    const settings = folder.file("am.yaml", "{ route: { receiver: r }, receivers: [{ name: r }] }");
    background([
      ...[alertmanager, `--config.file=${settings}`, `--storage.path=${folder.file("am")}`],
      ...[`--web.listen-address=${address}`, "--cluster.listen-address="],
    ]);
    const fires = (...labels) =>
      eventually(async () => {
        const alerts = await (await fetch(`http://${address}/api/v2/alerts`)).json();
        expect(alerts.map((alert) => alert.labels)).toMatchObject(labels);
      });
    const [{ id }] = (await server.get("/incidents")).incidents;
    await fires({ alertname: "RSCTIncident", kind: "link-failure", incident: id });
    await server.tell(up());
    await fires();
    expect((await server.cli("alerts", "test")).status).toBe(0);
    await fires({ alertname: "RSCTTest" });
  });

  it("are parsed by rsyslog, over UDP and TCP", async () => {
    const [folder, port] = [scratch(), await freePort()];
    const settings = `
      module(load="imudp") input(type="imudp" address="127.0.0.1" port="${port}")
      module(load="imtcp") input(type="imtcp" address="127.0.0.1" port="${port}")
      template(name="t" type="string" string="%inputname% %pri-text% %app-name% %msgid% %msg%\\n")
      if $app-name == "rsct" then action(type="omfile" file="${folder.file("log")}" template="t")`;
    background([rsyslogd, "-n", "-f", folder.file("conf", settings), "-i", folder.file("pid")]);
    const syslog = ["udp", "tcp"].map((protocol) => `${protocol}://127.0.0.1:${port}`);
    const server = await operate(folder, { nodes: [{ as: A }], alerts: { syslog } });
    await server.tell(down());
    await server.tell(up());
    const [{ id }] = (await server.get("/incidents")).incidents;
    const expected = ["imtcp", "imudp"].flatMap((input) =>
      ["notice rsct ended", "warning rsct opened"].map((what) =>
        expect.stringMatching(`^${input} daemon.${what} incident=${id} kind=link-failure .*AS${A}`),
      ),
    );
    await eventually(() =>
      expect(readFileSync(folder.file("log"), "utf8").trim().split("\n").sort()).toEqual(expected),
    );
  });
});
