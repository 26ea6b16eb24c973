import { admit, refusal, type SignedBatch } from "../batch.js";
import type { MemberList } from "../members.js";
import { MAX_BLOCK_BYTES } from "./block.js";
import type { Ledger } from "./ledger.js";
import type { LedgerStore } from "./store.js";

/** The engine for a single operator: this process alone decides the order. */
export class EmbeddedLedger implements Ledger {
  readonly engine = "embedded";
  /** Each submission waits for the one before it. Callers bound how many are under way. */
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly store: LedgerStore,
    private readonly members: MemberList,
  ) {}

  async submit(batches: readonly SignedBatch[]): Promise<void> {
    for (const batch of batches) admit(batch, this.members);
    const done = this.turn.then(() => this.commit(batches));
    this.turn = done.catch(() => undefined);
    await done;
  }

  async close(): Promise<void> {
    await this.turn;
    await this.store.close();
  }

  private async commit(batches: readonly SignedBatch[]): Promise<void> {
    let block: SignedBatch[] = [];
    let size = 0;
    for (const batch of await this.notYetCommitted(batches)) {
      if (size + batch.bytes.length > MAX_BLOCK_BYTES) {
        await this.store.append(block);
        [block, size] = [[], 0];
      }
      block.push(batch);
      size += batch.bytes.length;
    }
    if (block.length > 0) await this.store.append(block);
  }

  /** Each signer's batches must come in the order of their numbers, with none left out. */
  private async notYetCommitted(batches: readonly SignedBatch[]): Promise<SignedBatch[]> {
    const lastNumbers = new Map<string, number>();
    const fresh: SignedBatch[] = [];
    for (const batch of batches) {
      const { signer, number } = batch;
      const expected = (lastNumbers.get(signer) ?? this.store.lastNumberOf(signer)) + 1;
      if (number === expected) {
        lastNumbers.set(signer, number);
        fresh.push(batch);
        continue;
      }
      const earlier =
        fresh.find((other) => other.signer === signer && other.number === number)?.bytes ??
        (await this.store.batch(signer, number));
      if (earlier && Buffer.compare(earlier, batch.bytes) === 0) continue;
      const cause = earlier ? "another batch has this number" : `batch ${expected} must come first`;
      throw refusal(batch, "out-of-sequence", cause);
    }
    return fresh;
  }
}
