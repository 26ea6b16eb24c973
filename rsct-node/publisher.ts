import { ByteReader } from "../bgp/bytes.js";
import { headerOf, readBatchHeader } from "../chain/batch.js";
import type { Ledger } from "../chain/ledger/ledger.js";
import { readToken } from "../chain/token-encoding.js";
import type { NodeGroup } from "./node-group.js";
import type { RsctNode } from "./node.js";

/** Above this many unsigned tokens, input should wait. */
const MAX_BACKLOG = 10_000;

/** Signs and submits what the nodes have ready. What gathers during a write goes in the next. */
export class Publisher {
  private last: Promise<void> = Promise.resolve();
  private next: Promise<void> | null = null;

  constructor(
    private readonly group: NodeGroup,
    /** The ledger, or the outbox in front of it. */
    private readonly ledger: Pick<Ledger, "submit">,
    private readonly onFailure: (error: unknown) => void = () => undefined,
  ) {}

  get isBehind(): boolean {
    return this.group.backlog > MAX_BACKLOG;
  }

  /**
   * Resolves once all that is ready now would survive a crash. After one failure every call fails: batch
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

/** Tells a node what it said of each prefix in one of its batches. */
export function remind(node: RsctNode | undefined, batch: Uint8Array): void {
  const reader = new ByteReader(batch, "stored batch");
  for (let left = node ? readBatchHeader(reader).count : 0; left > 0; left--) {
    node?.remember(readToken(reader));
  }
}

export async function restoreNodes(
  group: NodeGroup,
  store: Pick<Ledger["store"], "allBatches">,
): Promise<void> {
  for await (const bytes of store.allBatches())
    remind(group.nodeWith(headerOf(bytes).signer), bytes);
}
