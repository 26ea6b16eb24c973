import type { Prefix } from "../bgp/prefix.js";
import { insertByTime } from "../chain/binding.js";
import { Generations } from "../chain/by-as-and-prefix.js";
import type { Token } from "../chain/token.js";

const MAX_PER_HISTORY = 256;

/** The latest tokens, committed or still pending, in which nodes look up PT. */
export class RecentTokens {
  private readonly kept = new Generations<Token[]>();

  add(token: Token): void {
    this.kept.makeRoom();
    const { un, prefix } = token;
    const history = this.kept.young.get(un, prefix);
    if (history) {
      insertByTime(history, token);
      if (history.length > MAX_PER_HISTORY) history.splice(0, MAX_PER_HISTORY / 2);
      return;
    }
    // The young history hides the old one from now on, so it starts with that one's end.
    const carried = this.kept.old.get(un, prefix)?.slice(-2);
    if (carried) insertByTime(carried, token);
    this.kept.young.set(un, prefix, carried ?? [token]);
  }

  /** Sorted by TS. */
  historyOf(as: number, prefix: Prefix): readonly Token[] {
    return this.kept.young.get(as, prefix) ?? this.kept.old.get(as, prefix) ?? [];
  }
}
