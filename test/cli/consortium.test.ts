// What can be done with no engine: founding a consortium.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { readSettings } from "../../cli/settings.js";
import { A, B } from "../support/consortium.js";
import { rsct, scratch } from "../support/programs.js";

const filesIn = (path) =>
  readdirSync(path, { recursive: true }).filter((name) => statSync(join(path, name)).isFile());

describe("rsct network init", () => {
  it("gives each member its settings, its token and its own keys", async () => {
    const { file } = scratch();
    const args = [
      "network",
      "init",
      "--as",
      "65001, AS65002,1.10",
      "--engine",
      "cometbft",
      "--out",
      file("net"),
    ];
    expect(rsct([...args, "--base-port", "9000"]).status).toBe(0);
    for (const [i, as] of [65001, 65002, 65546].entries()) {
      expect(await readSettings(file(`net/as${as}/rsct.yaml`))).toMatchObject({
        http: { listen: { host: "127.0.0.1", port: 9000 + 10 * i } },
        ledger: { engine: "cometbft" },
        nodes: [{ as }],
      });
      expect(statSync(file(`net/as${as}/api-token`)).mode & 0o777).toBe(0o600);
    }
    const secrets = filesIn(file("net")).filter((name) => /\.key$|api-token$/.test(name));
    expect(new Set(secrets.map((name) => readFileSync(file(`net/${name}`), "utf8"))).size).toBe(15);
    expect(rsct(args)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching("is there already"),
    });
  });

  it.each([
    [["--as", "1,1"], "AS1 is named twice"],
    [["--as", "1,x"], "expected an AS number"],
    [["--as", "1,2", "--engine", "paper"], "cometbft, bigchaindb"],
    [["--as", "1,2", "--engine", "embedded"], "cannot be shared"],
    [["--as", "1,2", "--base-port", "65530"], "--base-port: expected"],
  ])("refuses %j and makes nothing", (args, cause) => {
    const { file } = scratch();
    const result = rsct(["network", "init", "--out", file("net"), ...args]);
    expect([result.status, existsSync(file("net"))]).toEqual([2, false]);
    expect(result.stderr).toContain(cause);
  });
});

describe("founding a consortium", () => {
  function applicant(as) {
    const folder = scratch();
    const ledger = {
      engine: "cometbft",
      genesis: "genesis.json",
      address: `as${as}.example.net:26656`,
    };
    const config = folder.file("rsct.yaml", stringify({ ledger, nodes: [{ as }] }));
    const init = () =>
      rsct(["member", "init", "--config", config, "--json"], { cwd: folder.path }).json();
    return { ...folder, config, init, join: folder.file(init().file) };
  }

  it("passes on no secret, and the same join file however often it is made", () => {
    const { init, join: file, path } = applicant(A);
    const text = readFileSync(file, "utf8");
    const keys = filesIn(path).filter((name) => name.endsWith(".key"));
    expect(keys).toHaveLength(4);
    for (const name of keys) {
      const { seed, publicKey } = JSON.parse(readFileSync(join(path, name), "utf8"));
      expect([text.includes(publicKey), text.includes(seed)]).toEqual([true, false]);
    }
    init();
    expect(readFileSync(file, "utf8")).toBe(text);
  });

  it("reads join files as people save them, and names one that was altered", () => {
    const [a, b] = [A, B].map(applicant);
    const text = readFileSync(b.join, "utf8");
    const wide = b.file(
      "wide.json",
      Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
    );
    const made = rsct([
      "network",
      "genesis",
      a.join,
      wide,
      "--out",
      a.file("genesis.json"),
      "--json",
    ]).json();
    expect(made.members.map(({ fingerprint }) => fingerprint)).toEqual(
      [a, b].map((m) => m.init().fingerprint),
    );
    expect(rsct(["network", "show", a.file("genesis.json"), "--json"]).json()).toEqual(made);

    const altered = b.file("altered.json", text.replace("26656", "26657"));
    expect(rsct(["network", "genesis", a.join, altered, "--out", b.file("g.json")])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching("altered.json: the join file of AS65002 was changed"),
    });
  });

  it("keeps the former keys when they are renewed, and touches none if it cannot write", () => {
    const { config, file, init, join: joinFile } = applicant(A);
    const [before, admin] = [
      init().fingerprint,
      readFileSync(file("rsct-data/keys/member/admin.key"), "utf8"),
    ];
    const renew = (out) => rsct(["member", "init", "--renew", "--config", config, "--out", out]);
    expect([renew(file("nowhere/j.json")).status, init().fingerprint]).toEqual([2, before]);
    const [, aside] = /former keys are now in (\S+)\. /.exec(renew(joinFile).stderr);
    expect(readFileSync(`${aside}/member/admin.key`, "utf8")).toBe(admin);
    expect(rsct(["network", "show", joinFile, "--json"]).json().fingerprint).toBe(
      init().fingerprint,
    );
    expect(init().fingerprint).not.toBe(before);
  });

  it("tells a member whose engine is not installed what to run", () => {
    const { config, path, file } = applicant(A);
    const result = rsct(["run", "--config", config], {
      env: { ...process.env, RSCT_ENGINES: path },
    });
    expect(result).toMatchObject({
      status: 1,
      stderr: expect.stringMatching("run: rsct engine install cometbft"),
    });
    expect(existsSync(file("rsct-data/ledger"))).toBe(false);
  });
});
