import { existsSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { A, B, C, change, D, figure4, now, PREFIX } from "../support/consortium.js";
import { slash24s } from "../support/prefixes.js";
import { eventually, operate, rsct, scratch } from "../support/programs.js";

const down = (prefix) => change(now(), [B, D], null, "link-down", prefix);

async function enforcing(enforce, folder = scratch(), feeds = {}) {
  const server = await operate(folder, {
    nodes: [{ as: A, enforce }, { as: B, ...feeds }, { as: C }],
  });
  const actions = (...expected) =>
    eventually(async () => {
      const { actions: found } = await server.get("/actions");
      expect(found).toMatchObject(expected);
      return found;
    });
  const journal = () =>
    readFileSync(folder.file("rsct-data/actions.jsonl"), "utf8").trim().split("\n").map(JSON.parse);
  return { folder, server, actions, journal };
}

describe("enforcement", () => {
  it("is off unless the settings ask for it", async () => {
    const { server } = await enforcing(undefined);
    await server.tell(down());
    expect(await server.cli("actions", "list")).toMatchObject({
      stdout: "No actions.\n",
      stderr: expect.stringContaining("we only advise"),
    });
  });

  it("in a dry run shows and logs each action with its incident, and runs no command", async () => {
    const folder = scratch();
    const frr = { vtysh: ["touch", folder.file("ran"), "--"], routeMap: "OURS" };
    const { server, actions, journal } = await enforcing({ frr, dryRun: true }, folder);
    await server.tell(down());
    const [{ id: incident }] = (await server.get("/incidents")).incidents;
    const [{ id }] = await actions({ state: "dry-run", as: A, link: [B, D], incident });
    const { stdout } = await server.cli("actions", "list");
    for (const line of [`permit _${B} ${D}_`, `permit ${PREFIX}`, "route-map OURS deny 1000"])
      expect(stdout).toContain(line);

    await server.tell(change(now(), null, [B, D], "link-up"));
    await actions();
    expect(journal()).toMatchObject([
      { version: 1, event: "began", action: { id, incident } },
      { event: "ended", reason: "its incident ended", action: { id, incident } },
    ]);
    expect(server.stderr).toMatch(new RegExp(`${id} began \\(dry run\\).*incident ${incident}`));
    expect([await server.stop(), existsSync(folder.file("ran"))]).toEqual([0, false]);
  });

  it("makes one action of a cut that moves 100,000 prefixes", async () => {
    const { server, actions, journal } = await enforcing({ frr: {}, dryRun: true });
    await server.tell(slash24s(100_000).map(down));
    const [{ commands }] = await actions({ prefixCount: 100_000, covered: 100_000 });
    expect(commands.filter((line) => line.startsWith("ip prefix-list"))).toHaveLength(6);
    expect(new Set(journal().map(({ action }) => action.id)).size).toBe(1);
  });

  it("keeps off what the operator lifted, after a restart too", async () => {
    const enforce = { frr: {}, dryRun: true };
    const { folder, server, actions, journal } = await enforcing(enforce);
    await server.tell(figure4(10, { start: now() - 10 }), down("10.0.0.0/8"));
    const [hold, filter] = await actions({ path: [A, B, D], state: "dry-run" }, { link: [B, D] });
    const unsigned = await server.request(`/api/v1/actions/${hold.id}`, { method: "DELETE" });
    expect(unsigned.status).toBe(401);
    expect((await server.cli("actions", "lift", "0123")).status).toBe(1);
    expect((await server.cli("actions", "lift", filter.incident)).status).toBe(0);
    expect(journal().at(-1)).toMatchObject({ reason: "the operator lifted it" });

    await server.stop();
    const again = await enforcing(enforce, folder);
    await again.actions({ state: "dry-run" }, { id: filter.id, state: "lifted" });
    await again.server.cli("actions", "lift", "--all");
    await again.actions({ state: "lifted" }, { state: "lifted" });
  });

  it("acts on a link's next failure, though the last was lifted", async () => {
    const { server, actions } = await enforcing({ frr: {}, dryRun: true });
    await server.tell(down());
    await actions({ state: "dry-run" });
    await server.cli("actions", "lift", "--all");
    await server.tell(change(now(), null, [B, D], "link-up"));
    await server.tell(down());
    await actions({ state: "dry-run" });
  });

  it("does not act on what its own router reported before the start", async () => {
    const [enforce, feeds] = [
      { frr: {}, dryRun: true },
      { router: "127.0.0.1", bgp: { listen: "127.0.0.1:0" } },
    ];
    const { folder, server, actions } = await enforcing(enforce, scratch(), feeds);
    await server.tell(down());
    await actions({ link: [B, D] });
    await server.stop();
    const again = await enforcing(enforce, folder, feeds);
    await again.server.tell(change(now(), [C, D], null, "link-down"));
    await again.actions({ link: [C, D] });
    expect((await again.server.cli("actions", "list")).stderr).toMatch("as65002: a feed from its");
  });

  it("says why it cannot reach the router, and the node goes on", async () => {
    const { server, actions } = await enforcing({ frr: { vtysh: ["./no-vtysh"] } });
    expect((await server.tell(down())).status).toBe(202);
    await actions({ state: "waiting" });
    expect((await server.cli("actions", "list")).stderr).toMatch(
      "as65001: cannot enforce: cannot run ./no-vtysh: there is no such program",
    );
    expect(await server.stop()).toBe(0);
  });

  it.each([
    [[true], "enforce: expected { frr: {} }"],
    [[{ dryRun: false }], "enforce.frr"],
    [[{ frr: { routeMap: "A\nno router bgp" } }], "routeMap: expected up to 40 letters"],
    [[{ frr: { vtysh: "sudo vtysh" } }], "vtysh: expected a command as a list"],
    [[{ frr: {} }, { frr: {} }], "another node owns this route-map"],
  ])("refuses the settings %j", (all, cause) => {
    const nodes = all.map((enforce, i) => ({ as: A + i, enforce }));
    const file = scratch().file("rsct.yaml", stringify({ nodes }));
    expect(rsct(["actions", "list", "--config", file])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(cause),
    });
  });
});

describe("rsct advice", () => {
  it("gives each make's settings for the pivot that yields, by id or from evidence", async () => {
    const { folder, server } = await enforcing(undefined);
    await server.tell(figure4(10, { start: now() - 10 }), down("10.0.0.0/8"));
    const [failure, { id, yielding }] = (await server.get("/incidents")).incidents;
    expect(yielding).toMatchObject({ as: A, spoke: [A, D], enforced: false });
    expect(yielding.advice).toMatch(`AS${A} gives [${A} ${B} ${D}] a lower LOCAL_PREF`);

    const advice = (await server.cli("advice", id, "--json")).json();
    const name = `YIELD-${id.slice(0, 8)}-1`;
    expect(advice.settings.junos.split("\n").slice(1)).toEqual([
      `set policy-options as-path ${name} "^${B}+ ${D}+$"`,
      ...[
        `from as-path ${name}`,
        `from route-filter ${PREFIX} exact`,
        "then local-preference 0",
      ].map((line) => `set policy-options policy-statement YIELD term ${name} ${line}`),
    ]);
    const pattern = new RegExp(
      /ios-regex '(.*)'/.exec(advice.settings.iosxr)[1].replaceAll("_", " "),
    );
    const paths = [`${B} ${D}`, `${B} ${B} ${D} ${D}`, `${B} ${C} ${D}`, `${B} ${D}1`, `${D}`];
    expect(paths.filter((path) => pattern.test(path))).toEqual(paths.slice(0, 2));

    const { text } = await server.request(`/api/v1/incidents/${id}/evidence`);
    expect(rsct(["advice", folder.file("evidence", text), "--json"]).json()).toEqual(advice);
    expect((await server.cli("advice", id, "--as", `${C}`, "--for", "bird")).stdout).toMatch(
      `[= ${A}+ ${D}+ =]`,
    );
    expect((await server.cli("advice", failure.id)).stderr).toMatch("is no persistent wheel");
  });
});
