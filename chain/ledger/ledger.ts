import type { OpenBatch, SignedBatch } from "../batch.js";
import type { Micros } from "../time.js";
import type { LedgerStore } from "./store.js";

/** An engine puts batches in one order. Everyone reads that order from their own store. */
export interface Ledger {
  readonly engine: string;
  readonly store: LedgerStore;
  /**
   * Resolves once the batches are committed, however long that takes. Submitting a committed batch
   * again does nothing. Rejects with Refused if one of them can never be committed.
   */
  submit(batches: readonly SignedBatch[]): Promise<void>;
  /** The latest time at which the store is known to have held all that was committed. */
  levelAt(now: Micros): Micros | null;
  /** Tells of checked batches before they are committed. Gives a function that ends this. */
  onPending(listener: (batch: OpenBatch) => void): () => void;
  close(): Promise<void>;
}
