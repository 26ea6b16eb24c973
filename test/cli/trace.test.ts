import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { dice } from "../simulator/random-networks.js";
import { A, change, D, figure4 } from "../support/consortium.js";
import { jsonLines, rsct, runNodes, scratch } from "../support/programs.js";

const lines = [...figure4(10), change(3, [A, D], null, "link-down", "2001:db8::/32")];
const text = jsonLines(lines);
const trace = (input, ...flags) => rsct(["trace", "-", ...flags], { input });

describe("rsct trace", () => {
  it("says what happened, since when, who prefers what, and what would stop it", () => {
    const { status, stdout, stderr } = trace(text);
    expect([status, stderr]).toEqual([0, ""]);
    for (const sentence of [
      "The policies of AS65001, AS65002 and AS65003 keep routes oscillating",
      "It began at 2023-11-14 22:13:20 UTC and had not ended by the last change.",
      "AS65003 prefers [65003 65001 65000] to [65003 65000].",
      "AS65001 gives [65001 65002 65000] a lower LOCAL_PREF than [65001 65000]",
      "The link between AS65001 and AS65000 failed.",
    ]) {
      expect(stdout).toContain(sentence);
    }
  });

  it("gives the same result however the log was saved", () => {
    const expected = trace(text, "--json").json();
    expect(expected).toMatchObject({
      read: { announcements: 10, withdrawals: 1, tableEntries: 0 },
      tokens: 11,
      incidents: [{ turns: 3 }, { link: [A, D] }],
    });
    const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
    const spelled = lines.map((line) => ({
      ...line,
      as: `AS${line.as}`,
      time: new Date(line.time * 1000).toISOString(),
      prefix: line.prefix.replace("db8::", "DB8:0:0:0:0:0:0"),
    }));
    for (const input of [
      `\ufeff${text.replaceAll("\n", "\r\n\r\n")}`,
      text.replaceAll("\n", "\r"),
      utf16,
      Buffer.from(utf16.subarray(2)).swap16(),
      gzipSync(text),
      JSON.stringify(lines, null, 2),
      jsonLines(spelled),
      jsonLines(dice(1).shuffled(lines)),
    ]) {
      expect(trace(input, "--json").json()).toEqual(expected);
    }
    expect(trace(text + text, "--json").json().incidents).toEqual(expected.incidents);
  });

  it("names each damaged line, traces the rest, and exits with 3", () => {
    const file = scratch().file(
      "log",
      `${text}{"time"\n\n${"x".repeat(3 << 20)}\n${jsonLines([{ ...lines[0], as: "\u001b[2J" }])}`,
    );
    const result = rsct(["trace", file, "--json"]);
    expect([result.status, result.json().tokens]).toEqual([3, 11]);
    expect(result.stderr.trim().split("\n")).toEqual([
      expect.stringContaining(`${file}:12: not valid JSON`),
      expect.stringContaining(`${file}:14: the line is over`),
      expect.stringContaining(
        `${file}:15: as: expected an AS number such as 65001, found "\\u001b[2J"`,
      ),
    ]);
  });

  it("fails on a file that is missing or is no change log", () => {
    expect(rsct(["trace", "nothing.jsonl"])).toMatchObject({
      status: 1,
      stderr: "rsct: nothing.jsonl: no such file or folder\n",
    });
    expect(trace("hello\n")).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining("expected a change log"),
    });
  });

  it("finds in a simulation's log what the simulation found", () => {
    const log = scratch().file("log");
    for (const name of ["figure-4", "backup-clique-8"]) {
      const simulated = rsct(["simulate", name, "--log", log, "--json"]).json();
      const [{ id, kind, start }] = simulated.incidents;
      expect(rsct(["trace", log, "--json"]).json()).toMatchObject({
        tokens: simulated.tokens,
        incidents: [{ id, kind, start }],
      });
    }
  });
});

describe("a data folder from rsct trace", () => {
  it("takes each change once, verifies, and is served by rsct run", async () => {
    const folder = scratch();
    const data = folder.file("rsct-data");
    const [first, second] = [1, 2].map(() => trace(text, "--json", "--data", data).json());
    expect([first.tokens, second]).toEqual([11, first]);
    const server = await runNodes(folder, {});
    expect((await server.get("/incidents")).incidents.map(({ id }) => id).reverse()).toEqual(
      first.incidents.map(({ id }) => id),
    );
    expect(rsct(["verify", data])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("Valid: 11 tokens in 1 block"),
    });
  });

  it("is checked as strictly when its blocks are large enough for the second thread", async () => {
    const folder = scratch();
    const log = jsonLines(
      Array.from({ length: 250 }, (_, n) => figure4(10, { prefix: `10.0.${n}.0/24` })).flat(),
    );
    expect(trace(log, "--json", "--data", folder.file("rsct-data")).json()).toMatchObject({
      incidents: [{ tokens: 2500, prefixCount: 250, persistent: true }],
    });
    const list = JSON.parse(readFileSync(folder.file("rsct-data/members.json"), "utf8"));
    list.members[0].as = D;
    folder.file("rsct-data/members.json", JSON.stringify(list));
    expect(await (await runNodes(folder, {})).get("/status")).toMatchObject({
      validator: { cachedTokens: 1500, refusedBatches: 1 },
    });
  });

  it("fails rsct verify with a changed byte, or against another member list", () => {
    const folder = scratch();
    const [data, other] = ["data", "other"].map((name) => folder.file(name));
    for (const each of [data, other]) trace(text, "--data", each);
    expect(
      rsct(["verify", data, "--json", "--members", join(other, "members.json")]).json().failure,
    ).toBe("wrong-signer");
    // The first run leaves all in LevelDB's log, and the second moves it to a table.
    for (const ending of [".log", ".ldb"]) {
      const level = join(data, "ledger", "level");
      const path = join(
        level,
        readdirSync(level).find((name) => name.endsWith(ending)),
      );
      const sound = readFileSync(path);
      const middle = sound.indexOf("RSCB") + 150;
      writeFileSync(path, sound.with(middle, sound[middle] ^ 1));
      expect(rsct(["verify", data])).toMatchObject({
        status: 1,
        stdout: expect.stringContaining("has been altered"),
      });
      writeFileSync(path, sound);
      expect(trace(text, "--data", data).status).toBe(0);
    }
  });
});
