import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { rsct, scratch } from "../support/programs.js";

const RELATIONSHIPS = "1|2|0\n1|3|-1\n2|3|-1\n2|4|-1\n3|4|0\n3|5|-1\n4|6|-1\n3|6|-1\n";

describe("rsct experiment", () => {
  it("prints a table and draws its charts, the same for one seed", () => {
    const out = scratch().file("charts");
    const run = () =>
      rsct(["experiment", "bad-gadget", "backup-clique", "--runs", "1", "--out", out]);
    const { status, stdout } = run();
    expect([status, run().stdout]).toEqual([0, stdout]);
    expect(stdout).toMatch(/^BGP +0 of 1 +never/m);
    expect(stdout).toMatch(/^32( +[\d.,]+){6}$/m);
    expect(stdout).toMatch(/^The link returns, mean.*no gain$/m);
    expect(readdirSync(out)).toEqual([
      "backup-clique-time.svg",
      "backup-clique-updates.svg",
      "bad-gadget.svg",
    ]);
    const chart = readFileSync(`${out}/bad-gadget.svg`, "utf8");
    expect([chart.match(/<polyline/g).length, /NaN|undefined/.test(chart)]).toEqual([3, false]);
  });

  it("takes an as-rel file, plain or compressed, whose name stays text in the charts", () => {
    const folder = scratch();
    const run = (name, content) =>
      rsct(["experiment", "internet", "--as-rel", folder.file(name, content), "--json"], {
        cwd: folder.path,
      });
    const packed = run("rel.gz", gzipSync(RELATIONSHIPS)).json();
    expect(run("<a>&.txt", RELATIONSHIPS).json()).toEqual(packed);
    expect(packed.internet).toMatchObject({ ases: 6, links: 8 });
    expect(readFileSync(folder.file(packed.charts[0]), "utf8")).not.toMatch("<a>");
    expect(run("rel.bz2", "BZh91AY&SY").stderr).toMatch(/rel\.bz2/);
    expect(run("peers", "1|2|0\n")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("no AS has a provider"),
    });
  });
});
