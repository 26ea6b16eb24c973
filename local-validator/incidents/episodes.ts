import type { Prefix } from "../../bgp/prefix.js";
import type { Micros } from "../../chain/time.js";
import type { Case, CaseSink } from "./incident.js";
import { Tally } from "./tally.js";

const MAX_PER_SUBJECT = 256;
const MAX_EPISODES = 10_000;
/** Over all episodes. Past it the oldest episode is let go; its incident stays as it stands. */
const MAX_TRACKED_PREFIXES = 2_000_000;

/** A spell of one cause, with what its tracker needs to know of each prefix. */
export class Episode<T> implements Case {
  proof: Case["proof"] = [];
  readonly tally = new Tally();
  readonly tallies = [this.tally];
  readonly prefixes = new Map<Prefix, T>();
  lastSeen: Micros | null = null;
  quiet: Micros = 0;
  turns = 0;
  dispute: Case["dispute"];
  heldUntil: Micros = 0;

  constructor(
    readonly kind: Case["kind"],
    readonly subject: string,
    public from: Micros,
    public to: Micros,
  ) {}

  readonly moved = (prefix: Prefix): boolean => this.prefixes.has(prefix);
}

export interface EpisodeRules<T> {
  readonly kind: Case["kind"];
  readonly sink: CaseSink;
  /** The longest pause within one episode. */
  readonly gapOf: (episode: Episode<T>) => Micros;
  /** Carries over what only the tracker understands, before `gone` is dropped. */
  readonly absorb: (into: Episode<T>, gone: Episode<T>) => void;
}

/** Groups a subject's activity by time. The result does not depend on the order of arrival. */
export class Episodes<T> {
  private readonly bySubject = new Map<string, Episode<T>[]>();
  /** Oldest first. */
  private readonly all = new Set<Episode<T>>();
  private tracked = 0;

  constructor(private readonly rules: EpisodeRules<T>) {}

  of(subject: string): readonly Episode<T>[] {
    return this.bySubject.get(subject) ?? [];
  }

  has(episode: Case): boolean {
    const all: ReadonlySet<Case> = this.all;
    return all.has(episode);
  }

  [Symbol.iterator](): Iterator<Episode<T>> {
    return this.all.values();
  }

  /** The episode that covers the span: a new one, or all those near it made into one. */
  covering(
    subject: string,
    [from, to]: readonly [Micros, Micros],
    admits: (episode: Episode<T>) => boolean = () => true,
  ): Episode<T> {
    const { kind, gapOf } = this.rules;
    const [first, ...others] = this.of(subject).filter(
      (e) => from <= e.to + gapOf(e) && to >= e.from - gapOf(e) && admits(e),
    );
    const episode = first ?? this.open(new Episode<T>(kind, subject, from, to));
    [episode.from, episode.to] = [Math.min(episode.from, from), Math.max(episode.to, to)];
    for (const other of others) this.merge(episode, other);
    return episode;
  }

  track(episode: Episode<T>, prefix: Prefix, state: T): T {
    episode.prefixes.set(prefix, state);
    episode.tally.addPrefix(prefix);
    this.tracked++;
    for (const oldest of this.tracked > MAX_TRACKED_PREFIXES ? this.all : []) {
      if (this.tracked <= MAX_TRACKED_PREFIXES) break;
      this.release(oldest);
    }
    return state;
  }

  private open(episode: Episode<T>): Episode<T> {
    const siblings = this.of(episode.subject);
    const crowd =
      siblings.length >= MAX_PER_SUBJECT ? siblings : this.all.size >= MAX_EPISODES ? this.all : [];
    let victim: Episode<T> | undefined;
    for (const candidate of crowd) {
      if (!victim || candidate.lastSeen !== null) victim = candidate;
      if (victim.lastSeen !== null) break;
    }
    if (victim) this.release(victim);
    this.bySubject.set(episode.subject, [...this.of(episode.subject), episode]);
    this.all.add(episode);
    return episode;
  }

  private merge(into: Episode<T>, gone: Episode<T>): void {
    this.rules.absorb(into, gone);
    [into.from, into.to] = [Math.min(into.from, gone.from), Math.max(into.to, gone.to)];
    into.tally.absorb(gone.tally);
    for (const [prefix, state] of gone.prefixes) {
      if (into.prefixes.has(prefix)) continue;
      into.prefixes.set(prefix, state);
      this.tracked++;
    }
    into.tally.prefixCount = into.prefixes.size;
    this.release(gone);
    this.rules.sink.merge(into, gone);
  }

  private release(episode: Episode<T>): void {
    const siblings = this.of(episode.subject).filter((other) => other !== episode);
    if (siblings.length > 0) this.bySubject.set(episode.subject, siblings);
    else this.bySubject.delete(episode.subject);
    this.all.delete(episode);
    this.tracked -= episode.prefixes.size;
    episode.prefixes.clear();
  }
}
