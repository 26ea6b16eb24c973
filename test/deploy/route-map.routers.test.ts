// The routers keep their links here, and the nodes are only told of failures. So a path moves for
// no other reason than our entries.
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { describe, expect, it, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { missingForLab } from "../../deploy/lab/requirements.js";
import { execute } from "../../deploy/programs.js";
import { RouteMap } from "../../local-validator/enforcement/frr/route-map.js";
import { change, D, now, PREFIX } from "../support/consortium.js";
import { slash24s } from "../support/prefixes.js";
import { eventually, operate, scratch, serving, skipsFor } from "../support/programs.js";
import { entriesOn, NEVER, started } from "./labs.js";

const [FAR, V6, BYSTANDER] = [4_200_000_001, "2001:db8::/32", "16.0.1.0/24"];
const [SHORT, LONG] = [
  [2, FAR, D],
  [2, 3, 4, D],
];
const down = (prefix = PREFIX) => change(now(), [FAR, D], null, "link-down", prefix);
const up = () => change(now(), null, [FAR, D], "link-up");
const cutFor = (prefixes) => ({
  key: "cut",
  verdict: "failed-link",
  link: [FAR, D],
  incident: "0",
  prefixes: new Set(prefixes),
});

async function setUp(more = {}) {
  const links = [SHORT, LONG].flatMap((path) => path.slice(1).map((as, i) => [path[i], as]));
  const origins = [PREFIX, V6, BYSTANDER].map((prefix) => ({ as: D, prefix }));
  const outsiders = [FAR, 2, 3, 4, D];
  const lab = await started({ links, origins, outsiders }, { enforce: true });
  const [router, folder] = [lab.router(2), scratch()];
  const enforcer = { as: 2, enforce: { frr: { vtysh: router.vtyshCommand } } };
  const start = () => operate(folder, { nodes: [{ as: FAR }, enforcer], ...more });
  const takes = (path, prefix = PREFIX, timeout) =>
    eventually(async () => expect(await router.bestPath(prefix)).toEqual(path), timeout);
  const isClear = async (timeout) => {
    await takes(SHORT, PREFIX, timeout);
    await eventually(async () => expect(await entriesOn(router)).toEqual([]));
  };
  const server = await start();
  for (const { prefix } of origins) await takes(SHORT, prefix);
  const dropping = async (by = server) => (await by.tell(down()), takes(LONG));
  /** The writer alone, for a test that must come between its steps. */
  const direct = () => {
    const target = { vtysh: router.vtyshCommand, folder: folder.path, routeMap: "RSCT", ases: [2] };
    const log = { info() {}, warn() {} };
    const map = new RouteMap({
      ...target,
      instance: randomBytes(3).toString("hex"),
      widen: true,
      dryRun: false,
      log,
    });
    onTestFinished(() => map.disconnect());
    return map;
  };
  return { lab, router, folder, enforcer, server, start, takes, isClear, dropping, direct };
}

describe.skipIf(skipsFor(missingForLab()))("our route-map on FRR", () => {
  it("drops the paths over a failed link for its prefixes alone, until the link is back", async () => {
    const { router, server, takes, isClear } = await setUp();
    await server.tell(down(), down(V6));
    for (const prefix of [PREFIX, V6]) await takes(LONG, prefix);
    expect(await router.bestPath(BYSTANDER)).toEqual(SHORT);
    await eventually(async () =>
      expect((await server.get("/actions")).actions).toMatchObject([
        { state: "applied", covered: 2 },
      ]),
    );
    await server.tell(up());
    await isClear();
    await takes(SHORT, V6);
  });

  it("is cleared by a lift, by expiry and at shutdown", async () => {
    const { router, server, isClear, dropping } = await setUp({ tracing: { filterLifetime: 4 } });
    await dropping();
    expect((await server.cli("actions", "lift", "--all")).status).toBe(0);
    expect(await entriesOn(router)).toEqual([]);
    await eventually(async () => expect((await server.get("/actions")).actions).toEqual([]));
    await server.tell(up());

    await dropping();
    await isClear();
    await eventually(() => expect(server.stderr).toMatch(/ended: .*it expired; incident/));
    await server.tell(up());

    await dropping();
    expect([await server.stop(), await entriesOn(router)]).toEqual([0, []]);
    await isClear();
  });

  it("is cleared when we are killed, and when we hang", async () => {
    const { server, start, takes, isClear, dropping } = await setUp();
    await dropping();
    await server.stop("SIGKILL");
    await isClear();

    const again = await start();
    await takes(LONG);
    again.child.kill("SIGSTOP");
    await isClear(30_000);
    again.child.kill("SIGCONT");
    await takes(LONG);
  });

  it("is cleared of what was left, by the next start or by a command", async () => {
    const { router, server, start, takes, isClear, dropping } = await setUp();
    await dropping();
    const [{ commands }] = await eventually(async () => {
      const { actions } = await server.get("/actions");
      expect(actions[0].state).toBe("applied");
      return actions;
    });
    await server.tell(up());
    await server.stop();
    for (const clear of [() => server.cli("actions", "clear"), start]) {
      await router.vtysh(["configure terminal", ...commands, "end", "clear bgp * soft in"]);
      await takes(LONG);
      await clear();
      await isClear();
    }
  });

  it("is written again after someone's edit, and after bgpd has restarted", async () => {
    const { router, takes, dropping } = await setUp();
    await dropping();
    const disturbances = [
      () => router.vtysh(["configure terminal", "no route-map RSCT"]),
      () =>
        router.vtysh([
          "configure terminal",
          "route-map RSCT permit 65535",
          "match tag 7",
          "end",
          "clear bgp * soft in",
        ]),
      () => router.restartBgpd(NEVER),
    ];
    for (const disturb of disturbances) {
      await disturb();
      await eventually(async () => expect(await entriesOn(router)).toHaveLength(3));
      await takes(SHORT, BYSTANDER);
      await takes(LONG);
    }
  });

  it("covers 100,000 scattered prefixes in a few lines, and spares one among them", async () => {
    const { lab, router, server, takes } = await setUp();
    const prefixes = slash24s(100_000, 7);
    const announced = [prefixes[0], prefixes[54_321], prefixes.at(-1)];
    for (const prefix of announced) await lab.apply({ kind: "originate", as: D, prefix });
    await takes(SHORT, announced.at(-1));
    await server.tell(prefixes.map(down));
    for (const prefix of announced) await takes(LONG, prefix);
    expect([await router.bestPath(BYSTANDER), await router.bestPath(PREFIX)]).toEqual([
      SHORT,
      SHORT,
    ]);
    expect((await entriesOn(router)).length).toBeLessThan(64);
    expect((await server.get("/actions")).actions).toMatchObject([
      { covered: 100_000, widened: true },
    ]);
  });

  it("is kept by a lone validator too, which clears it when it loses its node", async () => {
    const { folder, enforcer, server, isClear, dropping } = await setUp({ nodes: [{ as: FAR }] });
    const validator = { node: server.url, members: "rsct-data/members.json" };
    const settings = { http: { listen: "127.0.0.1:0" }, validator, nodes: [enforcer] };
    const lone = await serving(["validator", "--config", folder.file("v", stringify(settings))]);
    await dropping();
    await server.stop("SIGKILL");
    await isClear();
    await eventually(() => expect(lone.stderr).toMatch("the validator is stale; incident"));
  });

  it("is never a policy of the operator's own, attached or called", async () => {
    const { router, folder, server } = await setUp({ nodes: [] });
    await server.stop();
    const bogons = ["route-map BOGONS deny 10", "match tag 7", "route-map BOGONS permit 65535"];
    await router.vtysh([
      "configure terminal",
      ...bogons,
      "route-map OUTER permit 1",
      "call BOGONS",
    ]);
    const before = await router.vtysh(["show running-config"]);
    for (const routeMap of ["IN-0", "BOGONS"]) {
      const frr = { vtysh: router.vtyshCommand, routeMap };
      const mistaken = await operate(folder, { nodes: [{ as: 2, enforce: { frr } }] });
      await eventually(() => expect(mistaken.stderr).toMatch(`${routeMap} is in use as a policy`));
      await mistaken.stop();
    }
    expect(await router.vtysh(["show running-config"])).toBe(before);
  });

  it("is not written to another AS's router, and says so if nothing calls it", async () => {
    const { lab, router, folder, server } = await setUp({ nodes: [] });
    await server.stop();
    const nodes = [
      { as: 2, enforce: { frr: { vtysh: router.vtyshCommand, routeMap: "RSTC" } } },
      { as: 3, enforce: { frr: { vtysh: lab.router(4).vtyshCommand } } },
    ];
    const mistaken = await operate(folder, { nodes });
    await eventually(async () =>
      expect((await mistaken.cli("actions", "list")).stderr).toMatch(
        /as2: nothing uses route-map RSTC.*as3: .* reaches a router of AS4, not of AS3/s,
      ),
    );
    expect((await mistaken.cli("actions", "clear")).stderr).toMatch("A node is running");
  });

  it("drops no other route if it is taken away before a write, or in the middle of one", async () => {
    const { router, server, takes, direct } = await setUp({ nodes: [] });
    await server.stop();
    const map = direct();
    const remove = () => router.vtysh(["configure terminal", "no route-map RSCT"]);
    await map.apply([]);
    await remove();
    await map.apply([cutFor([PREFIX])]);
    await takes(LONG);
    expect(await router.bestPath(BYSTANDER)).toEqual(SHORT);

    await map.apply([]);
    const run = map.vtysh.run.bind(map.vtysh);
    map.vtysh.run = async (commands, onLine) => {
      await run(commands, onLine);
      if (commands.at(-1).startsWith("description"))
        await router.vtysh(["configure terminal", "no route-map RSCT permit 1000"]);
    };
    const { commands } = (await map.apply([cutFor([PREFIX])])).get("cut");
    await takes(LONG);
    expect(await router.bestPath(BYSTANDER)).toEqual(SHORT);

    await router.vtysh(["configure terminal", `no ${commands[0].split(" permit")[0]}`]);
    await expect(map.apply([cutFor([PREFIX])])).rejects.toThrow("not as we wrote it");
  });

  it("leaves nothing in any daemon of a configuration that was saved and loaded meanwhile", async () => {
    const { router, folder, server, direct } = await setUp({ nodes: [] });
    await server.stop();
    const all = (...args) => execute("vtysh", [...router.vtyshCommand.slice(1), ...args]);
    const map = direct();
    for (const clear of [() => map.apply([]), () => direct().apply([])]) {
      const { commands } = (await map.apply([cutFor([PREFIX])])).get("cut");
      await all("-f", folder.file("saved", `${commands.join("\n")}\n`));
      await clear();
      expect(await all("-c", "show running-config")).not.toMatch("RSCT-auto");
    }
  });

  it("spares a prefix in a view or VRF too, when it widens", async () => {
    const { router, server, direct } = await setUp({ nodes: [] });
    await server.stop();
    const file = `${router.folder}/bgpd.conf`;
    writeFileSync(
      file,
      readFileSync(file, "utf8").replace("router bgp 2\n", "router bgp 2 view V\n"),
    );
    await router.restartBgpd(NEVER);
    const hasShort = async (prefix) =>
      (await router.vtysh([`show bgp view V ipv4 unicast ${prefix}`])).includes(`${FAR} ${D}`);
    await eventually(async () => expect(await hasShort(BYSTANDER)).toBe(true));
    await direct().apply([cutFor([...slash24s(200, 7), PREFIX])]);
    await router.vtysh(["clear bgp view V * soft in"]);
    await eventually(async () => expect(await hasShort(PREFIX)).toBe(false));
    expect(await hasShort(BYSTANDER)).toBe(true);
  });
});
