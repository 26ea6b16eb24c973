import type { SignedBatch } from "../batch.js";
import type { LedgerStore } from "./store.js";

/** An engine puts batches in one order. Everyone reads that order from their own store. */
export interface Ledger {
  readonly engine: string;
  readonly store: LedgerStore;
  /**
   * Resolves once the batches would survive a crash. Submitting a committed batch again does
   * nothing. Rejects with BatchRefused, and stores none of them, if one breaks the rules.
   */
  submit(batches: readonly SignedBatch[]): Promise<void>;
  close(): Promise<void>;
}
