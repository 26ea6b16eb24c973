import type { BftEngine } from "../consortium/genesis.js";
import { type Micros, SECOND } from "../time.js";

interface Pace {
  readonly transactions: number;
  /** In one transaction, unless a single batch has more. */
  readonly bytes: number;
  /** Well above the time to commit under load. */
  readonly patience: Micros;
}

/** How much each engine should be given at once. A backlog in its mempool only slows it. */
export const PACES: Readonly<Record<BftEngine, Pace>> = {
  cometbft: { transactions: 8, bytes: 128 * 1024, patience: 4 * SECOND },
  bigchaindb: { transactions: 2, bytes: 256 * 1024, patience: 15 * SECOND },
};
