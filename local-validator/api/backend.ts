import type { WebSocket } from "ws";
import type { TokenIndex } from "../../chain/ledger/queries.js";
import type { Log } from "../../chain/log.js";
import type { BatchSource } from "../../chain/proofs.js";
import type { Micros } from "../../chain/time.js";
import type { Validator } from "../validator.js";
import type { NodeStatus } from "./schemas.js";

/** What the API stands on. Beside a node it is the ledger; for a lone validator, its node. */
export interface Backend {
  readonly validator: Validator;
  readonly clock: () => Micros;
  readonly log: Log;
  readonly tokens: TokenIndex;
  readonly batches: BatchSource;
  ledger(): { readonly engine: string | null; readonly height: number; readonly tokens: number };
  nodes(): NodeStatus[];
  /** Null for a lone validator, which signs nothing and has no ledger to pass on. */
  readonly node: {
    /** Throws at once on bad input. Resolves, with the number of new tokens, once they are safe. */
    storeChanges(items: readonly unknown[]): Promise<number>;
    streamLedger(socket: WebSocket, query: URLSearchParams): Promise<void>;
  } | null;
}
