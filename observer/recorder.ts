import { BatchSigner } from "../chain/batch.js";
import { keyOf } from "../chain/hashing.js";
import type { SigningKey } from "../chain/keys.js";
import type { Ledger } from "../chain/ledger/ledger.js";
import { LedgerQueries } from "../chain/ledger/queries.js";
import type { MemberList } from "../chain/members.js";
import type { Token, TokenBody } from "../chain/token.js";

/** Signs an observer's tokens and stores them. What the ledger had at the start is not stored again. */
export class Recorder {
  /** How many were new. */
  stored = 0;
  private tokens: Token[] = [];
  private readonly signer: BatchSigner;
  private readonly queries: LedgerQueries;
  private readonly earlierBatches: number;
  private writing: Promise<void> = Promise.resolve();

  constructor(
    private readonly ledger: Pick<Ledger, "submit" | "store">,
    members: MemberList,
    key: SigningKey,
  ) {
    const { store } = ledger;
    this.signer = new BatchSigner(members.network, key, store.lastNumberOf(key.publicKey));
    this.queries = new LedgerQueries(store, members);
    this.earlierBatches = store.head.batches;
  }

  get backlog(): number {
    return this.tokens.length;
  }

  readonly add = (body: TokenBody): void => {
    const { pt, sc, un, cn, prefix, op, np, ts } = body;
    this.tokens.push({ key: keyOf(body), pt, sc, un, cn, prefix, op, np, ts });
  };

  /** Resolves once the write has begun, so that the next tokens are made meanwhile. One call at a time. */
  async write(): Promise<void> {
    let { tokens } = this;
    this.tokens = [];
    if (this.earlierBatches > 0) {
      const known = await this.queries.observed(tokens, this.earlierBatches);
      tokens = tokens.filter(({ key }) => !known.has(key));
    }
    const batches = this.signer.sign(tokens);
    await this.writing;
    if (batches.length === 0) return;
    this.stored += tokens.length;
    this.writing = this.ledger.submit(batches);
    // The next call reports it.
    this.writing.catch(() => undefined);
  }

  /** Resolves once every token would survive a crash. */
  async flush(): Promise<void> {
    await this.write();
    await this.writing;
  }
}
