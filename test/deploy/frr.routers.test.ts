import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { verifyEvidence } from "../../chain/evidence/verify.js";
import { missingForLab } from "../../deploy/lab/requirements.js";
import { findProgram } from "../../deploy/programs.js";
import { A, B, C, D, PREFIX } from "../support/consortium.js";
import {
  background,
  eventually,
  RSCT,
  rsct,
  runNodes,
  scratch,
  skipsFor,
} from "../support/programs.js";
import { lab, started } from "./labs.js";

const ip = (...args) => execFileSync(findProgram("ip"), args, { encoding: "utf8" }).split(/\s+/);
const namesOf = (pid, names) => names.filter((name) => name.startsWith(`rsct-lab-${pid}-`));
const leftBy = (pid) => namesOf(pid, [...ip("netns", "list"), ...readdirSync(tmpdir())]);
const isRunning = (pid) =>
  /^[^Z]/.test(
    execFileSync("sh", ["-c", `cut -d' ' -f3 /proc/${pid}/stat 2>&- || true`], {
      encoding: "utf8",
    }),
  );

describe.skipIf(skipsFor(missingForLab()))("on FRR", () => {
  it.each([
    ["0", "8"],
    ["1", "25"],
  ])(
    "the bad gadget at MRAI %s s is one persistent wheel, with pivots 1, 2 and 3",
    (mrai, duration) => {
      expect(lab("bad-gadget", "--mrai", mrai, "--duration", duration).incidents).toMatchObject([
        {
          kind: "dispute-wheel",
          confidence: "proven",
          persistent: true,
          end: null,
          sequence: [1, 2, 3, 4, 1],
          pivots: [
            { as: 1, spoke: [1, D], preferred: [1, 4, 3, D] },
            { as: 3, spoke: [3, D], preferred: [3, 2, D] },
            { as: 2, spoke: [2, D], preferred: [2, 1, D] },
          ],
        },
      ]);
    },
  );

  it("the policy change of Figure 4 gives its four tokens and its wheel, with evidence", async () => {
    const folder = scratch();
    const { incidents } = lab("figure-4", "--duration", "11", "--data", folder.file("rsct-data"));
    expect(incidents).toMatchObject([
      { persistent: true, sequence: [A, C, B, A], pivots: [A, B, C].map((as) => ({ as })) },
    ]);

    const server = await runNodes(folder, {});
    const { text, body } = await server.request(`/api/v1/incidents/${incidents[0].id}/evidence`);
    expect(verifyEvidence(text)).toMatchObject({
      valid: true,
      finding: { id: incidents[0].id, persistent: true },
    });
    const four = body.chains[0].slice(0, 4).map((position) => body.tokens[position]);
    expect(four.map(({ SC, UN, CN, OP, NP, PT }) => [SC, UN, CN, OP.hops, NP.hops, PT])).toEqual([
      ["1+", A, null, [A, D], [A, B, D], null],
      ["1-", C, A, [C, A, D], [C, D], four[0].Key],
      ["1+", B, C, [B, D], [B, C, D], four[1].Key],
      ["1-", A, B, [A, B, D], [A, D], four[2].Key],
    ]);
  });

  it("a cut in a clique is one incident with the right link, which ends on recovery", () => {
    const { incidents } = lab("clique-6", "--duration", "16");
    expect(incidents).toMatchObject([
      { kind: "link-failure", link: [1, D], ases: [1, 2, 3, 4, 5, 6] },
    ]);
    expect(Date.parse(incidents[0].end) - Date.parse(incidents[0].start)).toBeGreaterThan(4000);
  });

  it("a quiet network has no incident", () => {
    expect(lab("quiet", "--duration", "5")).toEqual({
      tokens: expect.toSatisfy((count) => count >= 4),
      incidents: [],
    });
  });

  it("IPv6, a 4-byte AS, prepending and Gao-Rexford policies give what the simulator gives", () => {
    const file = join(import.meta.dirname, "../../docs/examples/scenario.yaml");
    const gist = ({ incidents }) =>
      incidents.map(({ kind, link, as, prefixes, ases, end }) => [
        kind,
        link ?? as,
        prefixes.sort(),
        ases,
        end === null,
      ]);
    expect(gist(lab(file))).toEqual(gist(rsct(["simulate", file, "--json"]).json()));
  });

  it("a reconnect, a restart and the table transfers after them make no token", async () => {
    const running = await started("quiet");
    const state = async () => [
      (await running.get("/api/v1/status")).tokens,
      await running.incidents(),
    ];
    await sleep(4000);
    const before = await state();
    for (const disturb of [
      () => running.router(1).vtysh([`clear bgp ${running.router(1).plan.toNode.far.ipv4}`]),
      () => running.stopNodes("SIGKILL").then(() => running.startNodes()),
      () => running.stopNodes().then(() => running.startNodes()),
    ]) {
      await disturb();
      await running.feedsConnected();
      await sleep(3500);
      expect(await state()).toEqual(before);
    }
    expect(before).toEqual([expect.toSatisfy((count) => count >= 4), []]);

    // The table came by transfer, and a failure is traced all the same. Its end is seen though
    // the nodes are down at the time.
    await running.apply({ kind: "cut", ends: [1, D] });
    await eventually(async () =>
      expect(await running.incidents()).toMatchObject([{ link: [1, D], end: null }]),
    );
    await running.stopNodes();
    await running.apply({ kind: "restore", ends: [D, 1] });
    await eventually(async () =>
      expect(await running.router(1).vtysh([`show bgp ipv4 unicast ${PREFIX}`])).toMatch(
        /^ {2}65000$/m,
      ),
    );
    await running.startNodes();
    await eventually(async () =>
      expect(await running.incidents()).toMatchObject([{ end: expect.any(String) }]),
    );
  });

  it.each([
    ["while it starts", "Starting", 1],
    ["while it runs", "originates", 0],
  ])("Ctrl-C %s leaves nothing behind", async (_, cue, status) => {
    const running = background([...RSCT, "lab", "bad-gadget", "--duration", "10min"]);
    const { pid } = running.child;
    await eventually(
      () => expect([running.stderr.includes(cue), leftBy(pid).length > 2]).toEqual([true, true]),
      60_000,
    );
    const pids = namesOf(pid, ip("netns", "list")).flatMap((name) =>
      ip("netns", "pids", name).filter(Boolean),
    );
    expect(await running.stop("SIGINT")).toBe(status);
    expect([leftBy(pid), pids.filter(isRunning)]).toEqual([[], []]);
  });

  it("what a killed lab left is cleared by the next", async () => {
    const running = background([...RSCT, "lab", "quiet", "--duration", "10min"]);
    await eventually(() => expect(running.stderr).toMatch("originates"), 60_000);
    await running.stop("SIGKILL");
    expect(leftBy(running.child.pid)).toHaveLength(6);
    lab("quiet", "--duration", "0");
    expect(leftBy(running.child.pid)).toEqual([]);
  });
});
