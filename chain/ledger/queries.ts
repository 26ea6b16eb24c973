import type { ByteWriter } from "../../bgp/bytes.js";
import type { Prefix } from "../../bgp/prefix.js";
import { type Batch, MAX_BATCH_TOKENS, openBatch } from "../batch.js";
import type { MemberList } from "../members.js";
import { prove } from "../proofs.js";
import type { SignedToken } from "../signed-token.js";
import type { Token, TokenBody } from "../token.js";
import * as keys from "./store-keys.js";
import type { LedgerStore } from "./store.js";

/** The batches that one page may read. A page that reaches this is short, and has a `next`. */
const MAX_BATCHES_PER_PAGE = 1000;

export interface TokenQuery {
  readonly prefix?: Prefix | undefined;
  readonly as?: number | undefined;
  readonly limit: number;
  /** The `next` of the previous page. */
  readonly cursor?: number | undefined;
}

export function isAskedFor({ prefix, un }: TokenBody, query: TokenQuery): boolean {
  return (query.prefix ?? prefix) === prefix && (query.as ?? un) === un;
}

export interface TokenPage {
  readonly tokens: SignedToken[];
  readonly next: string | null;
}

/** Where the API finds tokens: the ledger beside a node, the cache beside a lone validator. */
export interface TokenIndex {
  byKey(key: string): Promise<SignedToken | null>;
  page(query: TokenQuery): Promise<TokenPage>;
}

/** Reads tokens through the store's indexes, in the order of the ledger. */
export class LedgerQueries implements TokenIndex {
  constructor(
    private readonly store: LedgerStore,
    private readonly members: MemberList,
  ) {}

  async byKey(key: string): Promise<SignedToken | null> {
    let observed: SignedToken | null = null;
    for await (const { batch } of this.batches([keys.keyStem(key)], 1)) {
      const token = batch.tokens.find((candidate) => candidate.key === key);
      if (!token) continue;
      // An observer can sign a token with the same Key, but must not hide the AS's own.
      if (this.members.ownerOf(batch.signer)?.role === "member") return prove(batch, token);
      observed ??= prove(batch, token);
    }
    return observed;
  }

  /** Those of `wanted` that their own AS has committed. Each batch is read once. */
  readonly committed = async (wanted: readonly Pick<Token, "key">[]): Promise<Set<string>> => {
    const found = new Set<string>();
    const unseen = new Set(wanted.map(({ key }) => key));
    for (const key of unseen) {
      for await (const { batch } of this.batches([keys.keyStem(key)], 1)) {
        if (this.members.ownerOf(batch.signer)?.role !== "member") continue;
        for (const token of batch.tokens) if (unseen.delete(token.key)) found.add(token.key);
      }
    }
    return found;
  };

  async page(query: TokenQuery): Promise<TokenPage> {
    const { prefix, as, limit, cursor = 0 } = query;
    const stems = [
      ...(prefix === undefined ? [] : [keys.prefixStem(prefix)]),
      ...(as === undefined ? [] : [keys.asStem(as)]),
    ];
    const tokens: SignedToken[] = [];
    let read = 0;
    const from = Math.max(1, Math.floor(cursor / MAX_BATCH_TOKENS));
    for await (const { batch, ordinal } of this.batches(stems, from)) {
      const start = ordinal * MAX_BATCH_TOKENS;
      if (++read > MAX_BATCHES_PER_PAGE) return { tokens, next: String(start) };
      for (const token of batch.tokens) {
        if (!isAskedFor(token, query) || start + token.index < cursor) continue;
        if (tokens.length === limit) return { tokens, next: String(start + token.index) };
        tokens.push(prove(batch, token));
      }
    }
    return { tokens, next: null };
  }

  /** The batches that every one of the indexes lists. Each index skips ahead to the others. */
  private async *batches(
    stems: readonly ByteWriter[],
    from: number,
  ): AsyncGenerator<{ batch: Batch; ordinal: number }> {
    for (let ordinal = from; ordinal <= this.store.head.batches;) {
      const found = await Promise.all(stems.map((stem) => this.seek(stem.view(), ordinal)));
      const furthest = Math.max(ordinal, ...found);
      if (furthest > ordinal) {
        ordinal = furthest;
        continue;
      }
      const bytes = await this.store.batchAt(ordinal);
      if (bytes) yield { batch: openBatch(bytes, this.members), ordinal };
      ordinal++;
    }
  }

  private async seek(stem: Uint8Array, ordinal: number): Promise<number> {
    const range = { ...keys.rangeOf(stem), gte: keys.entryOf(stem, ordinal), limit: 1 };
    const [entry] = await this.store.db.keys(range).all();
    return entry ? keys.ordinalIn(entry) : Infinity;
  }
}
