import { type Hops, samePath, withoutPrepends } from "../../bgp/path.js";
import type { Prefix } from "../../bgp/prefix.js";
import type { Chain } from "../../chain/evidence/finding.js";
import type { Micros } from "../../chain/time.js";
import type { ChainToken } from "../../chain/token.js";
import type { Turn } from "../../chain/wheel.js";
import type { Trace } from "../rit-detection.js";
import type { TraceSettings } from "../trace-settings.js";
import { type Episode, Episodes } from "./episodes.js";
import { firstPivot } from "./first-pivot.js";
import type { Case, CaseSink } from "./incident.js";
import { holdAfter, Yielding } from "./yielding.js";

const MAX_UNCOUNTED_TURNS = 64;
const MAX_SCANNED = 64;

interface PrefixState {
  lastSeen: Micros;
  /** The longest run of turns that one chain has shown. */
  run: number;
  /** Turns are counted at one AS, so that each counts once: these, and those in `recent`. */
  counted: number;
  countedUntil: Micros;
  /** Sorted by their ends. A turn that comes late still finds its place here. */
  recent: [from: Micros, to: Micros][];
}

type WheelEpisode = Episode<PrefixState>;

/** One incident for each spell of each dispute wheel. */
export class Wheels {
  private readonly episodes: Episodes<PrefixState>;
  private readonly longestRuns = new WeakMap<WheelEpisode, number>();
  private readonly counted = new WeakSet<ChainToken>();
  private readonly live = new Set<WheelEpisode>();

  constructor(
    private readonly settings: TraceSettings,
    private readonly sink: CaseSink,
    /** Of every member. */
    private readonly historiesOf: (prefix: Prefix) => (readonly ChainToken[])[],
  ) {
    this.episodes = new Episodes({
      kind: "dispute-wheel",
      sink,
      gapOf: ({ quiet }) => quiet,
      absorb: (into, gone) => this.absorb(into, gone),
    });
  }

  /** Once a prefix is known to oscillate, there is no need to walk further back than one turn. */
  readonly turnsWanted = ({ wheel, from }: Turn): number => {
    const { persistentAfter } = this.settings;
    const known = this.episodes
      .of(wheel.name)
      .findLast((episode) => episode.from <= from.ts && from.ts <= episode.to);
    return (known?.prefixes.get(from.prefix)?.run ?? 0) >= persistentAfter ? 1 : persistentAfter;
  };

  add({ chain, turns }: Trace): void {
    const [newest, oldest] = [turns[0], turns.at(-1)];
    if (!newest || !oldest) return;
    const { wheel, to } = newest;
    const episode = this.episodes.covering(wheel.name, [oldest.from.ts, to.ts]);
    const state =
      episode.prefixes.get(to.prefix) ??
      this.episodes.track(episode, to.prefix, {
        lastSeen: 0,
        run: 0,
        counted: 0,
        countedUntil: 0,
        recent: [],
      });
    state.lastSeen = Math.max(state.lastSeen, to.ts);
    state.run = Math.max(state.run, turns.length);
    if (state.run >= this.settings.persistentAfter) {
      const first = (): number => {
        const histories = this.historiesOf(to.prefix).map((all) =>
          all.slice(-MAX_SCANNED).filter(({ ts }) => ts >= episode.from),
        );
        return firstPivot(wheel.pivots, histories);
      };
      this.yieldingOf(episode, first).add(to.prefix, wheel.pivots);
    }
    if (to.un === wheel.sequence[0]) {
      const count = countTurn(state, [newest.from.ts, to.ts]);
      episode.turns = Math.max(episode.turns, count);
      episode.dispute?.yielding.turned(to.prefix, count, to.ts);
    }
    for (const token of chain) {
      if (this.counted.has(token)) continue;
      this.counted.add(token);
      episode.tally.addToken(token.un);
    }
    episode.lastSeen = episode.to;
    episode.quiet = Math.max(episode.quiet, this.settings.wheelQuiet, 2 * (to.ts - newest.from.ts));
    this.offerProof(episode, [chain, chain], turns.length);
    this.live.add(episode);
    this.sink.update(episode);
  }

  /** Whether a wheel has been turning for the prefix at about that time. */
  moves(prefix: Prefix, time: Micros): boolean {
    for (const episode of this.live) if (isTurning(episode, prefix, time)) return true;
    return false;
  }

  /** The persistent wheel, if any, in which `path` is the preferred path of the yielding pivot. */
  disputing(path: Hops, prefix: Prefix, now: Micros): Case | null {
    for (const episode of this.live) {
      if (now >= episode.heldUntil && !isTurning(episode, prefix, now)) continue;
      const pivots = episode.dispute?.yielding.pivotsFor(prefix) ?? [];
      if (pivots.some(({ preferred }) => samePath(preferred, withoutPrepends(path))))
        return episode;
    }
    return null;
  }

  /** The persistent wheels that are turning. */
  oscillating(now: Micros): Case[] {
    return [...this.live].filter(
      ({ dispute, from, to, quiet }) => dispute && now > from - quiet && now < to + quiet,
    );
  }

  /** False once it has been merged into another, or let go. */
  has(wheel: Case): boolean {
    return this.episodes.has(wheel);
  }

  /** Whether a hold's beginning or end can account for a change of an AS's own choice. */
  isHoldBehind({ un, prefix, op, np, ts }: ChainToken): boolean {
    const paths = [op, np].map((hops) => hops && withoutPrepends(hops));
    for (const { dispute, from, to, quiet } of this.episodes) {
      const pivots = dispute?.yielding.pivotsFor(prefix, un) ?? [];
      const isOfIt = pivots.some(({ preferred }) => paths.some((p) => samePath(p, preferred)));
      if (dispute && isOfIt && ts > from && ts < to + dispute.hold() + quiet) return true;
    }
    return false;
  }

  /** Keeps checks quick, by setting aside the episodes that have ended. */
  advance(now: Micros): void {
    for (const episode of this.live) {
      const isOver = now >= Math.max(episode.to + episode.quiet, episode.heldUntil);
      if (isOver || !this.episodes.has(episode)) this.live.delete(episode);
    }
  }

  private yieldingOf(episode: WheelEpisode, first = (): number => 0): Yielding {
    const hold = (): Micros => {
      const earlier = this.episodes
        .of(episode.subject)
        .filter(({ dispute, from }) => dispute && from < episode.from)
        .sort((a, b) => a.from - b.from);
      return holdAfter([...earlier, episode], this.settings.hold);
    };
    return (episode.dispute ??= { name: episode.subject, yielding: new Yielding(first()), hold })
      .yielding;
  }

  /** The proof is the chain with the first turn, which gives the id, and that with the most. */
  private offerProof(episode: WheelEpisode, offer: readonly Chain[], run: number): void {
    const [first, longest] = episode.proof;
    const [held, offered] = [first?.[0], offer[0]?.[0]];
    const isEarlier =
      !held ||
      !offered ||
      offered.ts < held.ts ||
      (offered.ts === held.ts && offered.prefix < held.prefix);
    const isLonger = run > (this.longestRuns.get(episode) ?? 0);
    if (isLonger) this.longestRuns.set(episode, run);
    if (!isEarlier && !isLonger) return;
    episode.proof = [isEarlier ? offer[0] : first, isLonger ? offer[1] : longest].map(
      (c) => c ?? [],
    );
  }

  private absorb(into: WheelEpisode, gone: WheelEpisode): void {
    this.offerProof(into, gone.proof, this.longestRuns.get(gone) ?? 0);
    into.quiet = Math.max(into.quiet, gone.quiet);
    into.turns = Math.max(into.turns, gone.turns);
    if (gone.dispute) this.yieldingOf(into).absorb(gone.dispute.yielding);
    for (const [prefix, other] of gone.prefixes) {
      const state = into.prefixes.get(prefix);
      if (!state) continue;
      state.run = Math.max(state.run, other.run);
      state.lastSeen = Math.max(state.lastSeen, other.lastSeen);
      state.counted += other.counted;
      for (const turn of other.recent) into.turns = Math.max(into.turns, countTurn(state, turn));
    }
  }
}

function isTurning({ prefixes, from, quiet }: WheelEpisode, prefix: Prefix, time: Micros): boolean {
  const state = prefixes.get(prefix);
  return state !== undefined && time > from - quiet && time < state.lastSeen + quiet;
}

/** Adds a turn, and gives the most turns that follow one another without overlap. */
function countTurn(state: PrefixState, turn: [Micros, Micros]): number {
  const { recent } = state;
  recent.splice(recent.findLastIndex(([, to]) => to <= turn[1]) + 1, 0, turn);
  const oldest = recent.length > MAX_UNCOUNTED_TURNS ? recent.shift() : undefined;
  if (oldest && oldest[0] >= state.countedUntil) {
    [state.counted, state.countedUntil] = [state.counted + 1, oldest[1]];
  }
  let { counted, countedUntil } = state;
  for (const [from, to] of recent)
    if (from >= countedUntil) [counted, countedUntil] = [counted + 1, to];
  return counted;
}
