import { ByteReader } from "../bgp/bytes.js";
import { readBatchHeader } from "../chain/batch.js";
import type { Ledger } from "../chain/ledger/ledger.js";
import type { LedgerStore } from "../chain/ledger/store.js";
import { readToken } from "../chain/token-encoding.js";
import type { NodeGroup } from "./node-group.js";

/** Above this many unsigned tokens, input should wait. */
const MAX_BACKLOG = 10_000;

/** Signs and submits what the nodes have ready. What gathers during a write goes in the next. */
export class Publisher {
  private last: Promise<void> = Promise.resolve();
  private next: Promise<void> | null = null;

  constructor(
    private readonly group: NodeGroup,
    private readonly ledger: Ledger,
    private readonly onFailure: (error: unknown) => void = () => undefined,
  ) {}

  get isBehind(): boolean {
    return this.group.backlog > MAX_BACKLOG;
  }

  /**
   * Resolves once all that is ready now is committed. After one failure every call fails: batch
   * numbers have been used up, and only a restart finds the right ones again.
   */
  publish(): Promise<void> {
    if (this.next) return this.next;
    this.next = this.last = this.last.then(() => {
      this.next = null;
      const batches = this.group.sign();
      return batches.length > 0 ? this.ledger.submit(batches) : undefined;
    });
    this.last.catch(this.onFailure);
    return this.last;
  }
}

/** Tells each node what it last said of each prefix, from its own batches in the ledger. */
export async function restoreNodes(group: NodeGroup, store: LedgerStore): Promise<void> {
  const nodes = new Map(group.nodes.map((node) => [node.signer.key.publicKey, node]));
  for await (const bytes of store.allBatches()) {
    const reader = new ByteReader(bytes, "stored batch");
    const { signer, count } = readBatchHeader(reader);
    const node = nodes.get(signer);
    for (let i = 0; node && i < count; i++) node.remember(readToken(reader));
  }
}
