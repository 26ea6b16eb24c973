import { describe, expect, it, vi } from "vitest";
import { missingEngine } from "../../deploy/engines/install.js";
import { badTransactions, token, transaction } from "../support/founders.js";
import { eventually, skipsFor } from "../support/programs.js";
import { ledgerContract } from "./contract.js";

/** Commits one batch, and gives it again along with all that must be refused. */
async function badFor({ ledger, store, as, newSigner }, n) {
  const signer = newSigner();
  const batches = signer.sign([token(as, n)]);
  await ledger.submit(batches);
  const bad = badTransactions({ network: store.network, key: newSigner().key, as });
  return { signer, bad: [...bad, ["replay", transaction(batches)]] };
}

describe.skipIf(skipsFor(missingEngine("cometbft")))("the ledger's contract on CometBFT", () => {
  const { members, allHave } = ledgerContract("cometbft", 4);

  it("keeps bad transactions out of the mempool", async () => {
    const { ledger } = members[1];
    const { signer, bad } = await badFor(members[1], 60);
    for (const [reason, bytes] of bad) {
      const before = ledger.refused.get(reason) ?? 0;
      const error = await ledger.broadcast(bytes).catch(String);
      // The engine itself refuses what is too large, before it asks us.
      if (reason === "too-large") expect(error).toMatch("Tx too large");
      else
        expect([reason, typeof error, ledger.refused.get(reason)]).toEqual([
          reason,
          "string",
          before + 1,
        ]);
    }
    await ledger.submit(signer.sign([token(2, 61)]));
    await allHave(2);
  });

  it("refuses them again when a faulty proposer puts them in a block", async () => {
    const [honest, , faulty] = members;
    const { signer, bad } = await badFor(faulty, 70);
    const fitting = bad.filter(([reason]) => reason !== "too-large");
    const decide = vi.spyOn(honest.ledger, "decide");
    vi.spyOn(faulty.ledger, "check").mockResolvedValue(null);
    for (const [, bytes] of fitting) await faulty.ledger.broadcast(bytes);
    // Each member proposes in its turn.
    for (let n = 71; n < 79; n++) await faulty.ledger.submit(signer.sign([token(3, n)]));
    await allHave(9);
    const refusals = decide.mock.settledResults.flatMap(({ value }) => value?.refusals ?? []);
    expect(refusals.flatMap((refused) => refused?.reason ?? [])).toEqual(
      expect.arrayContaining(fitting.map(([reason]) => reason)),
    );
  });
});

describe.skipIf(skipsFor(missingEngine("bigchaindb")))(
  "the ledger's contract on BigchainDB",
  () => {
    const { members, allHave } = ledgerContract("bigchaindb", 4);

    it("has every reader refuse the bad transactions that the server commits", async () => {
      const { signer, bad } = await badFor(members[1], 60);
      const before = members.map(({ ledger }) => new Map(ledger.refused));
      for (const [, bytes] of bad) await members[1].ledger.broadcast(bytes);
      await eventually(() => {
        for (const [i, { ledger }] of members.entries()) {
          for (const [reason] of bad)
            expect(ledger.refused.get(reason), reason).toBeGreaterThan(before[i].get(reason) ?? 0);
        }
      }, 60_000);
      await members[1].ledger.submit(signer.sign([token(2, 61)]));
      await allHave(2);
    });
  },
);
