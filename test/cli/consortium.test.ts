// What can be done with no engine: founding a consortium, and one operator's own keys.
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { BatchSigner } from "../../chain/batch.js";
import { openDataFolder } from "../../chain/data-folder.js";
import { EmbeddedLedger } from "../../chain/ledger/embedded.js";
import { readSettings } from "../../cli/settings.js";
import { A, B, C, change, D, PREFIX, T0 } from "../support/consortium.js";
import { founded, joinOf, keyOf, reader, token, transaction } from "../support/founders.js";
import { freePort, rsct, runNodes, scratch } from "../support/programs.js";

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

describe("one operator's keys", () => {
  const now = () => Date.now() / 1000 - T0;
  async function operator() {
    const folder = scratch();
    const settings = { http: { listen: `127.0.0.1:${await freePort()}` }, nodes: [{ as: A }] };
    const member = (...args) => rsct(["member", ...args, "--config", folder.file("rsct.yaml")]);
    return { folder, member, start: () => runNodes(folder, settings) };
  }
  const cut = async (server, prefix) => {
    await server.post("/api/v1/changes", [change(now(), [A, D], null, "link-down", prefix)]);
    return (await server.post("/api/v1/check", { as: C, prefix, candidates: [[A, D]] })).body
      .candidates[0];
  };

  it("can be rotated while the node runs, and old evidence still verifies", async () => {
    const { folder, member, start } = await operator();
    const server = await start();
    const { incident } = await cut(server, PREFIX);
    const evidence = folder.file(
      "e.json",
      JSON.stringify(await server.get(`/incidents/${incident}/evidence`)),
    );
    expect(member("rotate").stdout).toMatch("Node as65001 now signs with key");
    expect((await cut(server, "10.0.0.0/8")).verdict).toBe("failed-link");
    const [old, current] = member("list", "--json").json().keys;
    expect([old.retired, current.retired]).toEqual([{ lastBatch: 1, revoked: false }, undefined]);

    const verify = () =>
      rsct(["verify", evidence, "--members", folder.file("rsct-data/members.json")]);
    expect(verify()).toMatchObject({ status: 0, stdout: expect.not.stringMatching("revoked") });
    member("revoke", old.key);
    expect(verify()).toMatchObject({
      status: 0,
      stdout: expect.stringMatching("has since revoked key"),
    });
    expect(member("remove", "7")).toMatchObject({
      status: 1,
      stderr: expect.stringMatching("in no consortium"),
    });
    await server.stop();
    expect(rsct(["verify", folder.file("rsct-data"), "--json"]).json()).toMatchObject({
      valid: true,
      tokens: 2,
    });
    expect(member("list").stderr).toMatch("rsct run must be running");
  });

  it("give verdicts again once a lost one is revoked", async () => {
    const { folder, member, start } = await operator();
    await (await start()).stop();
    rmSync(folder.file("rsct-data/keys/as65001.key"));
    const server = await start();
    expect((await cut(server, PREFIX)).verdict).toBe("ok");
    expect(member("revoke", /rsct member revoke (\w+)/.exec(server.stderr)[1]).status).toBe(0);
    expect((await cut(server, "10.0.0.0/8")).verdict).toBe("failed-link");
  });

  it("change only for a caller with the API token", async () => {
    const server = await (await operator()).start();
    expect((await server.post("/api/v1/motions", { action: "rotate" }, {})).status).toBe(401);
    expect((await server.get("/members")).members).toHaveLength(1);
  });
});

it("the API serves the proof of a conflict, which rsct verify accepts until it is altered", async () => {
  const folder = scratch();
  const { store, members, identities } = await openDataFolder(folder.file("rsct-data"), [
    { as: A, name: "as65001" },
  ]);
  const ledger = new EmbeddedLedger(store, members);
  const signed = (n) => new BatchSigner(members.network, identities[0].key).sign([token(A, n)]);
  await ledger.submit(signed(1));
  await expect(ledger.submit(signed(2))).rejects.toThrow("another batch has this number");
  await ledger.close();

  const server = await runNodes(folder, { nodes: [{ as: A }] });
  const { conflicts } = await server.get("/conflicts");
  expect(conflicts).toEqual([{ as: A, key: identities[0].key.publicKey, number: 1, height: 2 }]);
  const proof = await server.get(`/conflicts/${conflicts[0].key}/1`);
  const verify = (content) =>
    rsct([
      "verify",
      folder.file("proof.json", JSON.stringify(content)),
      "--members",
      folder.file("rsct-data/members.json"),
    ]);
  expect(verify(proof)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching("AS65001 signed two different batches"),
  });
  const forged = Buffer.from(proof.batches[1], "base64");
  forged[forged.length - 1] ^= 1;
  expect(verify({ ...proof, batches: [proof.batches[0], forged.toString("base64")] }).status).toBe(
    1,
  );
});

describe("rsct verify on a member's folder", () => {
  async function folders() {
    const { genesis, signer, motion } = founded(2);
    const [honest, thief] = [await reader(genesis), await reader(genesis)];
    const revocation = {
      kind: "update",
      join: joinOf(1, { nodes: {} }),
      revoked: [keyOf(1, "node").publicKey],
    };
    await honest.block(
      transaction(signer(1).sign([token(1, 1)])),
      transaction(motion(1, revocation)),
    );
    const stolen = signer(1);
    await thief.block(...[5, 6].map((n) => transaction(stolen.sign([token(1, n)]))));
    for (const { ledger } of [honest, thief]) await ledger.close();
    return {
      honest,
      thief,
      trusted: scratch().file("members.json", JSON.stringify(honest.roster)),
    };
  }

  it("refuses a ledger that goes on with a key which the trusted list has revoked", async () => {
    const { honest, thief, trusted } = await folders();
    const verify = ({ path }) => rsct(["verify", path, "--members", trusted, "--json"]).json();
    expect(verify(honest)).toMatchObject({
      valid: true,
      warnings: [expect.stringMatching("lacks changes")],
    });
    expect(verify(thief)).toMatchObject({ valid: false, failure: "wrong-signer" });
  });

  it("refuses a member list that its own ledger does not bear out", async () => {
    const { honest } = await folders();
    const list = honest.roster.toJSON();
    list.members[1] = { ...list.members[1], key: keyOf(9, "node").publicKey };
    writeFileSync(join(honest.path, "members.json"), JSON.stringify(list));
    expect(rsct(["verify", honest.path])).toMatchObject({
      status: 1,
      stdout: expect.stringMatching("otherwise than the ledger"),
    });
  });
});
