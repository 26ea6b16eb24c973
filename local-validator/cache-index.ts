import {
  isAskedFor,
  type TokenIndex,
  type TokenPage,
  type TokenQuery,
} from "../chain/ledger/queries.js";
import { type BatchSource, proveAll } from "../chain/proofs.js";
import type { SignedToken } from "../chain/signed-token.js";
import type { ChainToken } from "../chain/token.js";
import type { Validator } from "./validator.js";

/** A lone validator has no ledger, so it lists its cache and fetches signatures from its node. */
export class CacheIndex implements TokenIndex {
  constructor(
    private readonly validator: Validator,
    private readonly source: BatchSource,
  ) {}

  async byKey(key: string): Promise<SignedToken | null> {
    for (const [, token] of this.validator.tracer.cache.from(0)) {
      if (token.key === key) return (await this.prove([token]))[0] ?? null;
    }
    return null;
  }

  async page(query: TokenQuery): Promise<TokenPage> {
    const found: ChainToken[] = [];
    for (const [number, token] of this.validator.tracer.cache.from(query.cursor ?? 0)) {
      if (!isAskedFor(token, query)) continue;
      if (found.length === query.limit)
        return { tokens: await this.prove(found), next: String(number) };
      found.push(token);
    }
    return { tokens: await this.prove(found), next: null };
  }

  private prove(tokens: readonly ChainToken[]): Promise<SignedToken[]> {
    return proveAll(tokens, this.source, this.validator.members);
  }
}
