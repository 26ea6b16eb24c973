import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { BatchSigner } from "../../chain/batch.js";
import { openDataFolder } from "../../chain/data-folder.js";
import { EmbeddedLedger } from "../../chain/ledger/embedded.js";
import { A, C, change, D, PREFIX, T0 } from "../support/consortium.js";
import { founded, joinOf, keyOf, reader, token, transaction } from "../support/founders.js";
import { freePort, rsct, runNodes, scratch } from "../support/programs.js";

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
