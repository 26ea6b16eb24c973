import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { missingForLab } from "../../deploy/lab/requirements.js";
import { D, PREFIX } from "../support/consortium.js";
import { eventually, skipsFor } from "../support/programs.js";
import { entriesOn, lab, started } from "./labs.js";

const pathsIn = (running) => Promise.all(running.routers.map((router) => router.bestPath(PREFIX)));
const YIELDED = [[1, D], [2, 1, D], [3, D], [4, 3, D], [D]];

/** Resolves once the gadget has come to rest with AS1 yielding, and has stayed so for a while. */
async function stilled(running, milliseconds) {
  const tokens = async () => (await running.get("/api/v1/status")).tokens;
  await eventually(async () => {
    const before = await tokens();
    await sleep(milliseconds);
    expect([await pathsIn(running), await tokens()]).toEqual([YIELDED, before]);
  }, 40_000);
}

describe.skipIf(skipsFor(missingForLab()))("FRR routers that act on verdicts", () => {
  it("still the bad gadget, with a route at every AS and AS1's preferred path in reserve", async () => {
    const running = await started("bad-gadget", { enforce: true });
    await stilled(running, 5000);
    expect(await running.incidents()).toMatchObject([
      { kind: "dispute-wheel", end: null, yielding: { as: 1, enforced: true, hold: 900 } },
    ]);
    const { paths } = JSON.parse(await running.router(1).vtysh([`show bgp ipv4 ${PREFIX} json`]));
    expect(paths.find(({ aspath }) => aspath.string === `4 3 ${D}`)).toMatchObject({
      valid: true,
      locPrf: 0,
    });
  });

  it("hold for longer when the wheel returns, and need no hold once the advice is taken", async () => {
    const running = await started("bad-gadget", { enforce: true });
    await stilled(running, 1000);
    await running.stopNodes();
    const { config } = running.first;
    writeFileSync(config, `${readFileSync(config, "utf8")}tracing: { hold: 4, wheelQuiet: 2 }\n`);
    await running.startNodes();
    const holds = async () => (await running.incidents()).map(({ yielding }) => yielding?.hold);
    await eventually(async () => {
      const [first, second] = (await holds()).slice(-2);
      expect(second).toBe(4 * first);
    }, 60_000);

    const [{ id }] = await running.incidents();
    const { frr } = (await running.get(`/api/v1/incidents/${id}/advice?as=1`)).settings;
    const calls = ["route-map IN-0 permit 1", "no call RSCT", "call YIELD-RSCT"];
    await running.router(1).vtysh(["configure terminal", ...frr.split("\n").slice(1), ...calls]);
    await running.stopNodes();
    writeFileSync(
      config,
      readFileSync(config, "utf8").replaceAll(" frr:", " dryRun: true\n      frr:"),
    );
    await running.startNodes();
    await stilled(running, 3000);
    expect(await entriesOn(running.router(1))).toEqual([]);
  });

  it("raise no incident by their own filters, however often a link fails", async () => {
    const running = await started("figure-2b", { enforce: true });
    const settlesOn = (path) =>
      eventually(async () => expect((await pathsIn(running))[1]).toEqual(path));
    const filters = (count) =>
      eventually(async () => expect(await entriesOn(running.router(2))).toHaveLength(count));
    for (let i = 0; i < 5; i++) {
      await settlesOn([2, 4, D]);
      await sleep(2500);
      await running.apply({ kind: "cut", ends: [4, D] });
      await Promise.all([settlesOn([2, 1, D]), filters(3)]);
      await running.apply({ kind: "restore", ends: [4, D] });
      await filters(0);
    }
    await settlesOn([2, 4, D]);
    await sleep(2500);
    const named = (await running.incidents()).map(({ link, suspects }) => link ?? suspects[0].link);
    expect(named).toEqual(Array(6).fill([4, D]));
  });

  it("send fewer updates after a cut in a backup clique, and end on the same paths", () => {
    const { plain, enforced } = lab("backup-clique-10", "--mrai", "2", "--compare");
    expect(enforced.updates).toBeLessThan(plain.updates);
    expect(enforced.paths).toEqual(plain.paths);
    expect(enforced.paths[0].path).toEqual([1, 5, 6, 7, 8, 9, 10, D]);
  });
});
