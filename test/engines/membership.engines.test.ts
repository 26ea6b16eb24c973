import { cpSync, readFileSync, renameSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { Keyring, SLOTS } from "../../chain/keyring.js";
import { missingEngine } from "../../deploy/engines/install.js";
import { A, B, C, change, D, PREFIX } from "../support/consortium.js";
import {
  allCommit,
  applicant,
  expectOneLedger,
  load,
  localNetwork,
  now,
  PATIENCE,
  startAll,
  totalOf,
} from "../support/members.js";
import { eventually, rsct, scratch, skipsFor } from "../support/programs.js";

const E = 65005;
const line = (as, n) => change(n, null, [as, 64_000 + n], "+");

describe.skipIf(skipsFor(missingEngine("cometbft")))("membership on CometBFT", () => {
  it("admits an AS by three votes of four and removes one by four of five", async () => {
    const members = await localNetwork([A, B, C, D]);
    const [a, b, c, d] = members;
    const e = await applicant(members, E);
    const join = e.file("join.json");
    await Promise.all([startAll(members), e.start()]);
    await Promise.all([d.send(line(D, 1)), e.send(line(E, 1))]);
    await allCommit(members, 1);

    expect(await a.cli("admit", join)).toBe("To admit AS65005: 1 of the 3 votes needed.\n");
    await b.cli("admit", join);
    expect(await b.cli("list")).toMatch(/Open vote to admit AS65005 .*: AS65001 and AS65002/);
    // A stranger's engine is not let in, so it cannot even read.
    await sleep(2000);
    expect(await e.status()).toMatchObject({ tokens: 0, validator: { stale: true } });
    expect(await c.cli("admit", join)).toBe("AS65005 is a member.\n");
    expect(await d.cli("admit", join)).toBe("AS65005 is a member.\n");
    await allCommit([...members, e], 2);
    await e.isStale(false);

    for (const voter of [a, b, c])
      expect(await voter.cli("remove", `AS${D}`)).toMatch("of the 4 votes needed");
    expect(await e.cli("remove", String(D))).toBe("AS65000 is no longer a member.\n");
    await d.send(line(D, 2));
    await d.isStale(true);

    // Three of these four are a quorum only if the engine counts the new member and not the old.
    await Promise.all([d.api.stop(), c.api.stop()]);
    await a.send(line(A, 3));
    await allCommit([a, b, e], 3);
    await expectOneLedger([a, b, e], 3);
  });

  it("rotates each kind of key under load with nothing lost, and old evidence still verifies", async () => {
    // With two, every block needs both, so a wrong moment for an engine's key would stop the chain.
    const members = await localNetwork([A, B]);
    const [a, b] = members;
    await startAll(members);
    await a.send(change(now(), [A, D], null, "link-down"));
    await allCommit(members, 1);
    const { incident } = await b.judge(PREFIX, [A, D]);
    const exported = () =>
      b.api
        .get(`/incidents/${incident}/evidence`)
        .then((e) => scratch().file("e.json", JSON.stringify(e)));
    const old = await exported();

    const writer = load(a);
    const engineKey = () =>
      readFileSync(a.file("rsct-data/engine/config/priv_validator_key.json"), "utf8");
    const before = engineKey();
    for (const args of [
      ["rotate"],
      ["rotate", "--admin"],
      ["revoke", "as65001"],
      ["rotate", "--engine"],
    ]) {
      expect(await a.cli(...args)).not.toMatch("failed");
    }
    await eventually(() => expect(engineKey()).not.toBe(before));
    const total = 1 + (await totalOf([writer]));
    await allCommit(members, total);

    const { members: keys } = await b.api.get("/members");
    expect(keys.filter(({ as }) => as === A).map(({ retired }) => retired?.revoked)).toEqual([
      false,
      true,
      undefined,
    ]);
    for (const file of [old, await exported()]) {
      expect(rsct(["verify", file, "--members", b.file("rsct-data/members.json")]).status).toBe(0);
    }
    await expectOneLedger(members, total);
  });

  it("lets a member back in that lost its data in the middle of rotating its engine's keys", async () => {
    const members = await localNetwork([A, B]);
    const [a] = members;
    const [data, before] = [a.file("rsct-data"), a.file("before")];
    await startAll(members);
    // The folder as a crash would leave it, with the new keys made and the motion's block not stored.
    for (const slot of [SLOTS.engine, SLOTS.peer]) new Keyring(data).successor(slot);
    cpSync(`${data}/keys`, `${before}/keys`, { recursive: true });
    await a.cli("rotate", "--engine");
    await eventually(() => expect(a.api.stderr).toMatch("it has new keys"));
    await a.api.stop("SIGKILL");
    rmSync(data, { recursive: true });
    renameSync(before, data);
    await a.start();
    await a.send(line(A, 1));
    await allCommit(members, 1);
  });

  it("takes back, with renewed keys, an AS that was removed while it was down", async () => {
    const members = await localNetwork([A, B, C, D]);
    const [rest, d] = [members.slice(0, 3), members[3]];
    await startAll(rest);
    const absent = await applicant(members, E);
    expect(await rest[0].cli("admit", absent.file("join.json"))).toMatch(
      "now would stop the ledger",
    );
    for (const voter of rest) await voter.cli("remove", String(D));

    await d.start();
    await d.send(line(D, 1));
    await eventually(
      () => expect(d.api.stderr).toMatch(/not let in by AS65001, .* as after a removal/),
      PATIENCE,
    );
    const join = d.file("join.json");
    expect(await d.cli("init", "--renew", "--out", join)).toMatch("in use by another process");
    await d.api.stop();
    await d.cli("init", "--renew", "--out", join);
    await d.start();
    for (const voter of rest) expect(await voter.cli("admit", join)).not.toMatch("failed");
    await allCommit(members, 1);
    await d.isStale(false);
  });

  it("lists a new router, and replaces a lost key, at the next start", async () => {
    const members = await localNetwork([A, B]);
    const [a, b] = members;
    a.edit((settings) => settings.nodes.push({ as: A, name: "second" }));
    rmSync(a.file("rsct-data/keys/as65001.key"));
    await a.start();
    await a.send(line(A, 1));
    expect(await a.cli("rotate", "second")).toMatch("no quorum");
    await b.start();
    await allCommit(members, 1);
    await eventually(async () => {
      const active = (await b.api.get("/members")).members.filter(
        ({ as, retired }) => as === A && !retired,
      );
      expect(active.map(({ name }) => name)).toEqual(["as65001", "second"]);
    }, PATIENCE);
    expect(await a.cli("rotate")).toMatch("name the node; there are: as65001, second");
  });
});
