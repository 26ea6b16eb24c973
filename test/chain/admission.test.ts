import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Consortium } from "../../chain/consortium/consortium.js";
import { auditLedger } from "../../chain/ledger/audit.js";
import { checkConflict, proveConflict } from "../../chain/ledger/conflict-proof.js";
import { PendingBatches } from "../../chain/pending-batches.js";
import { Validator } from "../../local-validator/validator.js";
import { dice } from "../simulator/random-networks.js";
import {
  badTransactions,
  founded,
  joinOf,
  keyOf,
  reader,
  token,
  transaction,
} from "../support/founders.js";

const rotation = (as, revoked = []) => ({
  kind: "update",
  join: joinOf(as, { nodes: { r: "n2" } }),
  revoked,
});

describe("the rules of admission", () => {
  it("refuse the same at the mempool and in a block, and let the good batch through", async () => {
    const { genesis, network, signer } = founded(4);
    const { ledger, store, block } = await reader(genesis);
    const bad = badTransactions({ network, key: keyOf(1, "node"), as: 1 });
    for (const [reason, bytes] of bad) expect((await ledger.check(bytes))?.reason).toBe(reason);
    const good = transaction(signer(2).sign([token(2, 1)]));
    expect(await block(...bad.map(([, bytes]) => bytes), good)).toEqual([
      ...bad.map(([r]) => r),
      null,
    ]);
    expect((await ledger.check(good)).reason).toBe("replay");
    expect(await block(good, good)).toEqual(["replay", "replay"]);
    expect(store.head).toMatchObject({ height: 1, tokens: 1 });
  });

  it("never throw, whatever bytes a proposer puts in", async () => {
    const { genesis, signer, motion } = founded(4);
    const { ledger } = await reader(genesis);
    const sound = [signer(1).sign([token(1, 1), token(1, 2)]), motion(1, rotation(1))].map((e) =>
      transaction(e),
    );
    const damage = fc.tuple(fc.constantFrom(...sound), fc.nat(), fc.integer({ min: 1, max: 255 }));
    await fc.assert(
      fc.asyncProperty(damage, async ([bytes, place, flip]) => {
        const copy = Uint8Array.from(bytes);
        // Past the random part of the envelope, which no signature covers.
        copy[9 + (place % (copy.length - 9))] ^= flip;
        expect((await ledger.decide([copy])).blocks).toEqual([]);
      }),
      { seed: 1, numRuns: 600 },
    );
  });

  it("give every reader the same blocks, whatever the order within an engine's block", async () => {
    const { genesis, signer, motion } = founded(4);
    const { below } = dice(5);
    const shuffled = (items) =>
      items
        .map((item) => [below(1e6), item])
        .sort(([a], [b]) => a - b)
        .map(([, x]) => x);
    const signers = [1, 2, 3].map((as) => signer(as));
    const entries = Array.from(
      { length: 30 },
      (_, n) => signers[n % 3].sign([token(1 + (n % 3), n)])[0],
    );
    const rival = signer(2).sign([token(2, 99)]);
    const all = [...entries, ...entries.slice(0, 5), rival, motion(1, rotation(1))].map((e) =>
      transaction(e),
    );
    const hashes = new Set();
    for (let i = 0; i < 4; i++) {
      const { block, store } = await reader(genesis);
      await block(...shuffled(all));
      expect([store.head.tokens, store.conflicts.length]).toEqual([30, 1]);
      hashes.add(store.head.hash);
    }
    expect(hashes.size).toBe(1);
  });

  it("let a batch wait in the mempool for the one before it, but not pass it in a block", async () => {
    const { genesis, signer } = founded(4);
    const [{ ledger, block, store }, own] = [await reader(genesis), signer(1)];
    const [first, second] = [1, 2].map((n) => transaction(own.sign([token(1, n)])));
    const pending = [];
    ledger.onPending(({ number }) => pending.push(number));
    expect(await ledger.check(second)).toBeNull();
    expect(await block(second)).toEqual(["out-of-sequence"]);
    expect(await block(second, first)).toEqual([null, null]);
    expect([pending, store.head.tokens]).toEqual([[2, 1], 2]);
  });

  it("check a pending batch again, as its key may have been retired meanwhile", async () => {
    const { genesis, signer, motion } = founded(4);
    const [{ ledger, block }, old] = [await reader(genesis), signer(1)];
    const [before, after] = [1, 2].map((n) => transaction(old.sign([token(1, n)])));
    expect(await ledger.check(after)).toBeNull();
    await block(transaction(motion(1, rotation(1))), before);
    expect(await block(after, transaction(signer(1, "n2").sign([token(1, 2)])))).toEqual([
      "retired-key",
      null,
    ]);
  });

  it("take one AS's motions in the order of their numbers", async () => {
    const { genesis, motion } = founded(4);
    const { block } = await reader(genesis);
    const votes = [5, 4, 3, 2, 1].map((number) =>
      motion(1, { kind: "admit", join: joinOf(10 + number) }, { number }),
    );
    expect(await block(...votes.map((vote) => transaction(vote)))).toEqual([
      null,
      null,
      null,
      null,
      null,
    ]);
  });

  it("change nothing until the block is committed, as the engine may crash between", async () => {
    const { genesis, signer, motion } = founded(4);
    const { ledger, roster, store } = await reader(genesis);
    const both = [transaction(motion(1, rotation(1))), transaction(signer(1).sign([token(1, 1)]))];
    const [once, again] = [await ledger.decide(both), await ledger.decide(both)];
    expect([again.hash, again.refusals]).toEqual([once.hash, [null, null]]);
    expect([store.head.height, roster.lastMotionOf(1)]).toEqual([0, 0]);
  });

  it("give the same members after a restart, in an audit and in a validator", async () => {
    const { genesis, signer, motion } = founded(4);
    const first = await reader(genesis);
    await first.block(transaction(signer(4).sign([token(4, 1)])));
    await first.block(...[1, 2, 3].map((by) => transaction(motion(by, { kind: "remove", as: 4 }))));
    await first.block();
    const expected = first.roster.toJSON();
    expect(expected.members[3].retired.lastBatch).toBe(1);
    await first.ledger.close();

    const { store, roster, ledger } = await reader(genesis, first.path);
    const [audited, validator] = [new Consortium(genesis), new Validator(new Consortium(genesis))];
    await auditLedger(store, audited);
    for (const height of [1, 2])
      expect(validator.acceptBlock(await store.block(height))).toEqual([]);
    for (const each of [roster, audited, validator.roster]) expect(each.toJSON()).toEqual(expected);
    expect([store.head.height, ledger.engineHeight]).toEqual([2, 3]);
  });
});

describe("two batches with one number", () => {
  async function equivocated() {
    const world = founded(4);
    const member = await reader(world.genesis);
    await member.block(transaction(world.signer(1).sign([token(1, 1)])));
    const rival = (n) => transaction(world.signer(1).sign([token(1, n)]));
    return { ...world, ...member, rival };
  }

  it("are kept once, as proof that anyone can check, and the second counts for nothing", async () => {
    const { block, rival, store, roster, warnings } = await equivocated();
    expect([await block(rival(2)), await block(rival(3))]).toEqual([[null], ["conflict"]]);
    expect([store.head.tokens, warnings[0]]).toEqual([
      1,
      expect.stringMatching("AS1 signed two batches"),
    ]);
    const proof = await proveConflict(store.conflicts[0], { store, members: roster.members });
    expect(checkConflict(proof, roster.members)).toMatchObject({ member: { as: 1 }, number: 1 });

    const [first] = proof.batches;
    expect(() => checkConflict({ ...proof, batches: [first, first] })).toThrow("the same tokens");
    expect(() => checkConflict({ ...proof, number: 2 })).toThrow("is not batch 2");
    const framed = { ...proof, member: { ...proof.member, as: 2 } };
    expect(() => checkConflict(framed, roster.members)).toThrow("not AS2's");
    expect(() => checkConflict(framed)).toThrow("the key is AS2's");
  });

  it("prove nothing against an AS once it has given the key up", async () => {
    const { block, rival, store, motion } = await equivocated();
    await block(transaction(motion(1, rotation(1, [keyOf(1, "node").publicKey]))));
    expect([await block(rival(2)), store.conflicts]).toEqual([["conflict"], []]);
  });
});

it("pending batches are bounded in bytes as well as in tokens", () => {
  const [pending, bytes] = [new PendingBatches(), new Uint8Array(512 * 1024)];
  for (let number = 1; number <= 200; number++)
    pending.add({ signer: "a", number, count: 1, bytes }, 0);
  expect(pending.of("a").length).toBeLessThan(50);
});
