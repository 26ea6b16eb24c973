import { nextAs } from "../../bgp/path.js";
import { countUpTo } from "../../chain/binding.js";
import { flapOf, repeats } from "../../chain/evidence/finding.js";
import type { Micros } from "../../chain/time.js";
import type { ChainToken } from "../../chain/token.js";
import type { TokenCache } from "../token-cache.js";
import type { TraceSettings } from "../trace-settings.js";
import { Episodes } from "./episodes.js";
import type { CaseSink } from "./incident.js";
import type { Wheels } from "./wheels.js";

/** Tokens looked at on either side of one change, for repeats of it. */
const MAX_SCANNED = 128;

/** An AS or link that starts the same change again and again, with no wheel behind it. */
export class Flapping {
  /** For each prefix, the times of the latest tokens that have been counted. */
  private readonly episodes: Episodes<Micros[]>;

  constructor(
    private readonly settings: TraceSettings,
    private readonly cache: TokenCache,
    private readonly wheels: Wheels,
    private readonly sink: CaseSink,
  ) {
    this.episodes = new Episodes({
      kind: "flapping",
      sink,
      gapOf: () => settings.flapWindow,
      absorb: (into, gone) => {
        if (gone.from < into.from) into.proof = gone.proof;
      },
    });
  }

  /** @param root A token whose cause is local, or lies outside the consortium. */
  observe(root: ChainToken): void {
    let run = this.runAround(root, () => true);
    if (run.length > 0 && root.cn === null && root.sc !== "0-")
      run = this.runAround(root, (token) => !this.isEnforced(token));
    const [first, last] = [run[0], run.at(-1)];
    const flap = first && last && flapOf(root);
    if (!flap || (root.sc !== "0-" && this.hasOtherCause(root))) return;

    const episode = this.episodes.covering(flap.subject, [first.ts, last.ts]);
    const counted =
      episode.prefixes.get(root.prefix) ?? this.episodes.track(episode, root.prefix, []);
    for (const { ts, un } of run) {
      if (counted.includes(ts)) continue;
      if (counted.push(ts) > 2 * MAX_SCANNED) counted.shift();
      episode.tally.addToken(un);
    }
    if (first.ts < (episode.proof[0]?.[0]?.ts ?? Infinity)) {
      episode.proof = run.slice(0, this.settings.flapCount).map((token) => [token]);
    }
    [episode.lastSeen, episode.quiet] = [episode.to, this.settings.flapWindow];
    this.sink.update(episode);
  }

  /** The repeats of `root` that, together with it, come often enough within the window. */
  private runAround(root: ChainToken, counts: (token: ChainToken) => boolean): ChainToken[] {
    const { flapCount, flapWindow } = this.settings;
    const history = this.cache.historyOf(root.un, root.prefix);
    if (history.length < flapCount) return [];
    const at = countUpTo(history, root.ts);
    const same = history
      .slice(Math.max(0, at - MAX_SCANNED), at + MAX_SCANNED)
      .filter((token) => token === root || (repeats(token, root) && counts(token)))
      .filter((token, i, all) => token.ts !== all[i - 1]?.ts);
    const own = same.indexOf(root);
    let [from, to] = [Infinity, 0];
    for (let i = Math.max(0, own - flapCount + 1); i <= own; i++) {
      const span = (same[i + flapCount - 1]?.ts ?? Infinity) - (same[i]?.ts ?? 0);
      if (span <= flapWindow) [from, to] = [Math.min(from, i), i + flapCount];
    }
    return same.slice(from, to);
  }

  /** A wheel, or a member beyond the non-member whose own changes come through it. */
  private hasOtherCause(root: ChainToken): boolean {
    const { prefix, ts, un } = root;
    if (this.wheels.moves(prefix, ts)) return true;
    if (root.cn === null) return this.isEnforced(root);
    const { window, skew } = this.settings;
    return [...(root.op ?? []), ...(root.np ?? [])].some((as) => {
      const history = as === un ? [] : this.cache.historyOf(as, prefix);
      const end = countUpTo(history, ts + skew);
      const recent = history.slice(Math.max(0, end - MAX_SCANNED), end);
      return recent.some((token) => token.cn === null && token.ts > ts - window && flapOf(token));
    });
  }

  /**
   * To its node, acting on a verdict looks like a change of policy. Any member may be acting, so
   * such a change is not held against it where a verdict on one of its two paths was due.
   */
  private isEnforced(token: ChainToken): boolean {
    const { prefix, ts, op, np } = token;
    const { filterLifetime, window } = this.settings;
    const wasReported = (as: number, next: number | undefined): boolean => {
      const history = this.cache.historyOf(as, prefix);
      // A report that is dated ahead gives a verdict too.
      const end = countUpTo(history, ts + filterLifetime);
      return history
        .slice(Math.max(0, end - MAX_SCANNED), end)
        .some((t) => t.sc === "0-" && nextAs(t.op) === next && t.ts > ts - filterLifetime - window);
    };
    return (
      [op, np].some((hops) => hops?.some((as, i) => i > 0 && wasReported(as, hops[i + 1]))) ||
      this.wheels.isHoldBehind(token)
    );
  }
}
