import { nextAs } from "../../bgp/path.js";
import type { Chain } from "../../chain/evidence/finding.js";
import { type Micros, SECOND } from "../../chain/time.js";
import type { ChainToken } from "../../chain/token.js";
import type { TokenCache } from "../token-cache.js";
import { type Episode, Episodes } from "./episodes.js";
import type { CaseSink } from "./incident.js";

/** Prefixes that one AS withdraws no further apart than this have one cause. */
const TOGETHER: Micros = 10 * SECOND;

interface Withdrawal {
  readonly at: Micros;
  backAt: Micros | null;
}

const originates = ({ np }: ChainToken): boolean => np !== null && nextAs(np) === null;

/** One incident for the prefixes that an AS withdraws together. It ends when all are back. */
export class OriginWithdrawals {
  private readonly episodes: Episodes<Withdrawal>;
  private readonly changed = new Set<Episode<Withdrawal>>();

  constructor(
    private readonly cache: TokenCache,
    private readonly sink: CaseSink,
  ) {
    this.episodes = new Episodes({
      kind: "origin-withdrawal",
      sink,
      gapOf: () => TOGETHER,
      absorb: (into, gone) => {
        if (gone.from < into.from) into.proof = gone.proof;
      },
    });
  }

  observe(token: ChainToken): void {
    if (token.sc === "0-" && nextAs(token.op) === null) this.withdrawn(token);
    else if (originates(token)) this.returned(token);
  }

  attribute(chain: Chain): void {
    const [root] = chain;
    if (!root) return;
    const episodes = this.episodes.of(String(root.un));
    const episode = episodes.findLast(({ prefixes }) => prefixes.get(root.prefix)?.at === root.ts);
    episode?.tally.addEffect(chain);
  }

  settle(): void {
    for (const episode of this.changed) {
      if (!this.episodes.has(episode)) continue;
      episode.lastSeen = lastReturn(episode);
      this.sink.update(episode);
    }
    this.changed.clear();
  }

  private withdrawn(token: ChainToken): void {
    const { un, prefix, ts } = token;
    // A prefix that goes again has a new cause, so an episode that had it, or was over, is closed.
    const episode = this.episodes.covering(
      String(un),
      [ts, ts],
      (other) => !other.prefixes.has(prefix) && ts <= (lastReturn(other) ?? Infinity),
    );
    if (ts < (episode.proof[0]?.[0]?.ts ?? Infinity)) episode.proof = [[token]];
    const back = this.cache
      .historyOf(un, prefix)
      .find((later) => later.ts > ts && originates(later));
    this.episodes.track(episode, prefix, { at: ts, backAt: back?.ts ?? null });
    this.changed.add(episode);
  }

  private returned({ un, prefix, ts }: ChainToken): void {
    for (const episode of this.episodes.of(String(un))) {
      const withdrawal = episode.prefixes.get(prefix);
      if (!withdrawal || ts <= withdrawal.at || ts >= (withdrawal.backAt ?? Infinity)) continue;
      withdrawal.backAt = ts;
      this.changed.add(episode);
    }
  }
}

function lastReturn({ prefixes }: Episode<Withdrawal>): Micros | null {
  let last = 0;
  for (const { backAt } of prefixes.values()) {
    if (backAt === null) return null;
    last = Math.max(last, backAt);
  }
  return last;
}
