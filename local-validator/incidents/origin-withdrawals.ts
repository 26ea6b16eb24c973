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
  readonly token: ChainToken;
  backAt: Micros | null;
}

type Spell = Episode<Withdrawal>;

const originates = ({ np }: ChainToken): boolean => np !== null && nextAs(np) === null;

/** The very token, or another router of the AS saying the same. */
function isSame(known: Withdrawal | undefined, token: ChainToken): boolean {
  if (known?.token.signer === token.signer) return known.token.ts === token.ts;
  return known !== undefined && Math.abs(known.token.ts - token.ts) <= TOGETHER;
}

/** One incident for the prefixes that an AS withdraws together. It ends when all are back. */
export class OriginWithdrawals {
  private readonly episodes: Episodes<Withdrawal>;
  /** How many of an episode's prefixes are still away, and when the last came back. */
  private readonly progress = new WeakMap<Spell, { away: number; lastBack: Micros }>();
  private readonly changed = new Set<Spell>();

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
        for (const [prefix, { backAt }] of gone.prefixes) {
          if (!into.prefixes.has(prefix)) this.note(into, Number(backAt === null), backAt);
        }
      },
    });
  }

  observe(token: ChainToken): void {
    if (token.sc === "0-" && nextAs(token.op) === null) this.withdrawn(token);
    else if (originates(token)) this.returned(token);
  }

  attribute(chain: Chain): void {
    if (chain[0]) this.episodeOf(chain[0])?.tally.addEffect(chain);
  }

  settle(): void {
    for (const episode of this.changed) if (this.episodes.has(episode)) this.sink.update(episode);
    this.changed.clear();
  }

  private episodeOf(token: ChainToken): Spell | undefined {
    const episodes = this.episodes.of(String(token.un));
    return episodes.findLast(({ prefixes }) => isSame(prefixes.get(token.prefix), token));
  }

  private withdrawn(token: ChainToken): void {
    const { un, prefix, ts } = token;
    // A prefix that goes again has a new cause, so an episode that had it, or was over, is closed.
    const admits = (other: Spell): boolean =>
      !other.prefixes.has(prefix) && ts <= (other.lastSeen ?? ts);
    const known = this.episodeOf(token);
    const episode = known ?? this.episodes.covering(String(un), [ts, ts], admits);
    if (ts < (episode.proof[0]?.[0]?.ts ?? Infinity)) episode.proof = [[token]];
    this.changed.add(episode);
    if (known) return;
    const back = this.cache
      .historyOf(un, prefix)
      .find((later) => later.ts > ts && originates(later));
    this.episodes.track(episode, prefix, { token, backAt: back?.ts ?? null });
    this.note(episode, back ? 0 : 1, back?.ts ?? null);
  }

  private returned({ un, prefix, ts }: ChainToken): void {
    for (const episode of this.episodes.of(String(un))) {
      const withdrawal = episode.prefixes.get(prefix);
      if (!withdrawal || ts <= withdrawal.token.ts || ts >= (withdrawal.backAt ?? Infinity))
        continue;
      // A return that comes late replaces a later one, which may have been the episode's end.
      const wasLast = withdrawal.backAt === this.progress.get(episode)?.lastBack;
      const wasAway = withdrawal.backAt === null;
      withdrawal.backAt = ts;
      if (wasLast) this.recount(episode);
      else this.note(episode, -Number(wasAway), ts);
    }
  }

  private recount(episode: Spell): void {
    this.progress.delete(episode);
    for (const { backAt } of episode.prefixes.values())
      this.note(episode, Number(backAt === null), backAt);
  }

  private note(episode: Spell, moreAway: number, backAt: Micros | null): void {
    const progress = this.progress.get(episode) ?? { away: 0, lastBack: 0 };
    progress.away += moreAway;
    progress.lastBack = Math.max(progress.lastBack, backAt ?? 0);
    this.progress.set(episode, progress);
    episode.lastSeen = progress.away === 0 ? progress.lastBack : null;
    this.changed.add(episode);
  }
}
