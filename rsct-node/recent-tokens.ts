import type { Prefix } from "../bgp/prefix.js";
import { insertByTime } from "../chain/binding.js";
import { ByAsAndPrefix } from "../chain/by-as-and-prefix.js";
import type { Token } from "../chain/token.js";

const MAX_PER_HISTORY = 256;
const GENERATION_SIZE = 200_000;

/** The latest tokens, committed or still pending, in which nodes look up PT. */
export class RecentTokens {
  // When the young generation is full the old one is dropped whole, which costs nothing per token.
  private young = new ByAsAndPrefix<Token[]>();
  private old = new ByAsAndPrefix<Token[]>();
  private youngSize = 0;

  add(token: Token): void {
    if (++this.youngSize > GENERATION_SIZE) {
      [this.old, this.young, this.youngSize] = [this.young, new ByAsAndPrefix<Token[]>(), 0];
    }
    const { un, prefix } = token;
    const history = this.young.get(un, prefix);
    if (history) {
      insertByTime(history, token);
      if (history.length > MAX_PER_HISTORY) history.splice(0, MAX_PER_HISTORY / 2);
      return;
    }
    // The young history hides the old one from now on, so it starts with that one's end.
    const carried = this.old.get(un, prefix)?.slice(-2);
    if (carried) insertByTime(carried, token);
    this.young.set(un, prefix, carried ?? [token]);
  }

  /** Sorted by TS. */
  historyOf(as: number, prefix: Prefix): readonly Token[] {
    return this.young.get(as, prefix) ?? this.old.get(as, prefix) ?? [];
  }
}
