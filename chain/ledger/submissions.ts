import type { Refused } from "../refusal.js";
import { type Micros, MILLISECOND, SECOND } from "../time.js";
import { encodeTransaction } from "./transaction.js";

const AFTER_FAILURE: Micros = 250 * MILLISECOND;
/** The same bytes again cost the engine nothing, and refill its mempool after a restart. */
const REPEAT_AFTER: Micros = 3 * SECOND;
const LONGEST_PATIENCE: Micros = 60 * SECOND;
const TICK_MS = 100;

/** Not the time of day, which can be set back. */
const clock = (): Micros => performance.now() * MILLISECOND;

/** Hands a transaction to the engine's mempool. */
export type Broadcast = (transaction: Uint8Array) => Promise<void>;

/** An entry can never be committed. */
export interface Rejection {
  readonly entry: Uint8Array;
  readonly refused: Refused;
}

export interface SubmissionContext {
  readonly broadcast: Broadcast;
  /** Those of the entries that are not committed yet, or one that never will be. */
  readonly stillOpen: (entries: readonly Uint8Array[]) => Promise<Uint8Array[] | Rejection>;
  /** After this long it goes out as new bytes, which reach peers that dropped the first copy. */
  readonly patience: Micros;
  readonly hasQuorum: () => boolean;
}

interface Submission {
  entries: readonly Uint8Array[];
  transaction: Uint8Array;
  sendAt: Micros;
  rewrapAt: Micros;
  patience: Micros;
  readonly end: (outcome: Rejection | null) => void;
  readonly fail: (error: unknown) => void;
}

/** Our own transactions, sent in order and again until the ledger shows what became of them. */
export class Submissions {
  private readonly open = new Set<Submission>();
  private readonly timer = setInterval(() => void this.send(), TICK_MS).unref();
  private isSending = false;

  constructor(private readonly context: SubmissionContext) {}

  /** Resolves with null once all are committed. After `signal` they may or may not be. */
  add(entries: readonly Uint8Array[], signal: AbortSignal): Promise<Rejection | null> {
    signal.throwIfAborted();
    const abandon = (): void => submission.fail(signal.reason);
    let submission: Submission;
    const outcome = new Promise<Rejection | null>((end, fail) => {
      const [transaction, patience] = [encodeTransaction(entries), this.context.patience];
      const rewrapAt = clock() + patience;
      submission = { entries, transaction, sendAt: 0, rewrapAt, patience, end, fail };
      this.open.add(submission);
    });
    signal.addEventListener("abort", abandon);
    void this.send();
    return outcome.finally(() => {
      signal.removeEventListener("abort", abandon);
      this.open.delete(submission);
    });
  }

  /** Called after each block of the engine's, with its transactions. */
  async review(transactions: readonly Uint8Array[]): Promise<void> {
    for (const submission of this.open) {
      if (!(await this.isStillOpen(submission))) continue;
      // It came before an earlier one, and was refused for that.
      const wasIn = transactions.some((each) => Buffer.compare(each, submission.transaction) === 0);
      if (wasIn) this.rewrap(submission);
    }
    void this.send();
  }

  close(): void {
    clearInterval(this.timer);
    for (const { fail } of this.open) fail(new Error("the ledger is closed"));
    this.open.clear();
  }

  private async isStillOpen(submission: Submission): Promise<boolean> {
    const left = await this.context.stillOpen(submission.entries);
    if (Array.isArray(left) && left.length > 0) {
      submission.entries = left;
      return true;
    }
    this.open.delete(submission);
    submission.end(Array.isArray(left) ? null : left);
    return false;
  }

  private rewrap(submission: Submission): void {
    submission.transaction = encodeTransaction(submission.entries);
    submission.patience = Math.min(2 * submission.patience, LONGEST_PATIENCE);
    [submission.sendAt, submission.rewrapAt] = [0, clock() + submission.patience];
  }

  private async send(): Promise<void> {
    const { broadcast, hasQuorum } = this.context;
    if (this.isSending) return;
    this.isSending = true;
    for (const submission of this.open) {
      // With no quorum, further copies would only fill the mempools.
      if (!hasQuorum()) submission.rewrapAt = clock() + submission.patience;
      if (clock() >= submission.rewrapAt) this.rewrap(submission);
      if (clock() < submission.sendAt) continue;
      const isOpen = await this.isStillOpen(submission).catch(submission.fail);
      if (!isOpen) continue;
      submission.sendAt = clock() + REPEAT_AFTER;
      await broadcast(submission.transaction).catch(() => {
        submission.sendAt = clock() + AFTER_FAILURE;
      });
    }
    this.isSending = false;
  }
}
