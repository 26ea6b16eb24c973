import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { missingForLab } from "../../deploy/lab/requirements.js";
import { findProgram } from "../../deploy/programs.js";
import { D, PREFIX } from "../support/consortium.js";
import { eventually, rsct, scratch, skipsFor } from "../support/programs.js";
import { started } from "./labs.js";

const missing =
  missingForLab() ??
  (findProgram("bgpdump") ? null : "this suite needs bgpdump: sudo apt-get install bgpdump");

describe.skipIf(skipsFor(missing))("what FRR dumps as a collector", () => {
  it("names the cut link, and reads as bgpdump prints it", async () => {
    const links = [
      [9, 1],
      [1, 2],
      [2, D],
      [1, 3],
      [3, 4],
      [4, D],
    ];
    const origins = [
      { as: D, prefix: PREFIX },
      { as: D, prefix: "2001:db8::/32" },
      { as: 2, prefix: "10.0.0.0/8" },
    ];
    const lab = await started({ links, origins, outsiders: [1, 2, 3, 4, 9, D] });
    const collector = lab.router(9);
    const takes = (path) =>
      eventually(async () => {
        for (const { prefix } of origins.slice(0, 2))
          expect(await collector.bestPath(prefix)).toEqual(path);
        expect(await collector.bestPath("10.0.0.0/8")).toEqual([9, 1, 2]);
      });
    await takes([9, 1, 2, D]);
    const [table, updates] = ["table", "updates"].map((name) => join(collector.folder, name));
    await collector.vtysh([
      "configure terminal",
      `dump bgp routes-mrt ${table}`,
      `dump bgp all-et ${updates}`,
    ]);
    await eventually(() => expect(readFileSync(table).length).toBeGreaterThan(0));
    await lab.apply({ kind: "cut", ends: [2, D] });
    await takes([9, 1, 3, 4, D]);

    const ours = rsct(["trace", updates, table, "--json"]).json();
    expect(ours.incidents).toMatchObject([{ kind: "link-failure", prefixCount: 2 }]);
    expect(ours.incidents[0].suspects[0].link).toEqual([2, D]);
    const printed = [table, updates]
      .map((path) => execFileSync("bgpdump", ["-q", "-m", path]))
      .join("");
    expect(rsct(["trace", scratch().file("text", printed), "--json"]).json()).toEqual(ours);
  });
});
