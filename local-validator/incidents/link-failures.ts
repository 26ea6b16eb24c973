import { nextAs } from "../../bgp/path.js";
import type { Prefix } from "../../bgp/prefix.js";
import { type Chain, linkName } from "../../chain/evidence/finding.js";
import { type Micros, SECOND } from "../../chain/time.js";
import type { ChainToken } from "../../chain/token.js";
import type { TokenCache } from "../token-cache.js";
import type { Case, CaseSink } from "./incident.js";
import { LinkTimeline, type Outage, type Use } from "./link-timeline.js";

const MAX_LINKS = 50_000;
/** Earlier failures of a link keep their incidents, but late tokens no longer add to them. */
const MAX_FAILURES_PER_LINK = 32;
/** One end may notice a failure a whole hold time after the other. */
const LONGEST_HOLD_TIME: Micros = 240 * SECOND;

interface Link {
  readonly name: string;
  /** By signer: both ends, and every router of each. */
  readonly timelines: Map<string, LinkTimeline>;
  hasFailed: boolean;
  latest?: Case;
  /** A late report from before this time is of a failure that has its incident already. */
  forgottenUpTo: Micros;
}

/** The outages that several routers saw of one failure, the earliest first. */
type Failure = [Outage, ...Outage[]];

const startOf = (outage: Outage): Micros => outage.downs[0].ts;

/** One incident for each time that a link fails, however many prefixes and routers report it. */
export class LinkFailures {
  private readonly links = new Map<string, Link>();
  /** The same links, for the look-up that nearly every token makes. */
  private byEnds = new Map<number, Map<number, Link>>();
  private readonly changed = new Set<Link>();

  constructor(
    private readonly skew: Micros,
    private readonly cache: TokenCache,
    private readonly sink: CaseSink,
  ) {}

  observe(token: ChainToken): void {
    const lost = token.sc === "0-" ? nextAs(token.op) : null;
    const taken = nextAs(token.np);
    const failed = lost === null ? null : this.linkOf(token.un, lost);
    if (failed && token.ts > failed.forgottenUpTo) {
      failed.hasFailed = true;
      timelineOf(failed, token.signer).addDown(token);
      this.changed.add(failed);
    }
    if (taken !== null && taken !== lost) {
      const link = this.linkOf(token.un, taken);
      const timeline = timelineOf(link, token.signer);
      timeline.addUse(token);
      if (link.hasFailed || timeline.isCrowded) this.changed.add(link);
    }
  }

  attribute(chain: Chain): void {
    if (chain[0]) this.downOf(chain[0])?.tally.addEffect(chain);
  }

  /** The incident that a `0-` token belongs to. */
  caseOf(token: ChainToken): Case | null {
    return this.downOf(token)?.incident ?? null;
  }

  /** The link's latest failure, if it has not ended. */
  openCaseOf([a, b]: readonly [number, number]): Case | null {
    const latest = this.links.get(linkName(a, b))?.latest;
    return latest?.lastSeen === null ? latest : null;
  }

  /** Whether either end has shown the link to be up since a failure at that time. */
  isBackSince([a, b]: readonly [number, number], time: Micros): boolean {
    const timelines = this.links.get(linkName(a, b))?.timelines.values() ?? [];
    return [...timelines].some((timeline) => this.signOfLife(timeline, time));
  }

  settle(): void {
    for (const link of this.changed) {
      const failures = link.hasFailed ? this.failuresOf(link) : [];
      const claimed = new Set<Case>();
      for (const failure of failures)
        claimed.add((link.latest = this.report(link, failure, claimed)));
      for (const { timeline, downs } of failures.slice(0, -MAX_FAILURES_PER_LINK).flat()) {
        timeline.forgetUpTo(downs.at(-1)?.ts ?? 0);
        link.forgottenUpTo = Math.max(link.forgottenUpTo, downs[0].ts + this.skew);
      }
      for (const timeline of link.timelines.values()) timeline.thin();
    }
    this.changed.clear();
    if (this.links.size > MAX_LINKS) this.makeRoom();
  }

  /** Each router's outages join the earliest failure that they can be a view of. */
  private failuresOf(link: Link): Failure[] {
    const outages = [...link.timelines.values()]
      .flatMap((timeline) => timeline.outages())
      .sort((a, b) => startOf(a) - startOf(b) || a.downs[0].token.un - b.downs[0].token.un);
    const failures: Failure[] = [];
    const lastJoined = new Map<LinkTimeline, number>();
    for (const outage of outages) {
      let at = Math.max(
        failures.length - MAX_FAILURES_PER_LINK,
        (lastJoined.get(outage.timeline) ?? -1) + 1,
      );
      while (at < failures.length && !this.isViewOf(failures[at], outage)) at++;
      if (at === failures.length) failures.push([outage]);
      else failures[at]?.push(outage);
      lastJoined.set(outage.timeline, at);
    }
    return failures;
  }

  private isViewOf(failure: Failure | undefined, outage: Outage): boolean {
    if (!failure) return false;
    const [start, time] = [startOf(failure[0]), startOf(outage)];
    const end = Math.min(...failure.map(({ recovery }) => recovery?.ts ?? Infinity));
    if (time > end + this.skew || time > start + LONGEST_HOLD_TIME) return false;
    return (
      time <= start + this.skew || (this.signOfLife(outage.timeline, start)?.ts ?? time) >= time
    );
  }

  /** A router that saw no outage shows the link to be back by learning a route over it. */
  private signOfLife(timeline: LinkTimeline, start: Micros): Use | undefined {
    return timeline
      .usesAfter(start)
      .find(({ ts, token }) => token.sc === "0+" || (token.sc === "1+" && ts > start + this.skew));
  }

  private recoveryOf(link: Link, failure: Failure): Use | undefined {
    const start = startOf(failure[0]);
    const proofs = [...link.timelines.values()].flatMap((timeline) => {
      const own = failure.find((outage) => outage.timeline === timeline);
      return (own ? own.recovery : this.signOfLife(timeline, start)) ?? [];
    });
    return proofs.sort((a, b) => a.ts - b.ts)[0];
  }

  private report(link: Link, failure: Failure, claimed: ReadonlySet<Case>): Case {
    const downs = failure.flatMap((outage) => outage.downs);
    const known = new Set(downs.flatMap(({ incident }) => incident ?? []));
    const [kept, ...merged] = [...known].filter((incident) => !claimed.has(incident));
    const incident = kept ?? this.open();
    const recovery = this.recoveryOf(link, failure);
    if (recovery) recovery.needed = true;
    const lastSeen = recovery ? Math.max(recovery.ts, startOf(failure[0])) : null;
    const witnesses = failure.map((outage) => outage.downs[0].token);
    const isSame =
      incident.proof.length === witnesses.length &&
      witnesses.every((token, i) => token === incident.proof[i]?.[0]);

    for (const down of downs) down.incident = incident;
    incident.tallies = downs.map(({ tally }) => tally);
    if (isSame && lastSeen === incident.lastSeen && merged.length === 0) return incident;
    if (!isSame) incident.proof = witnesses.map((token) => [token]);
    incident.lastSeen = lastSeen;
    this.sink.update(incident);
    for (const gone of merged) this.sink.merge(incident, gone);
    return incident;
  }

  private open(): Case {
    const moved = (prefix: Prefix): boolean =>
      incident.proof.some(([first]) =>
        this.cache
          .historyOf(first?.un ?? 0, prefix)
          .some((token) => this.caseOf(token) === incident),
      );
    const incident: Case = {
      kind: "link-failure",
      proof: [],
      tallies: [],
      lastSeen: null,
      quiet: 0,
      moved,
    };
    return incident;
  }

  private downOf(token: ChainToken): ReturnType<LinkTimeline["downAt"]> {
    const lost = token.sc === "0-" ? nextAs(token.op) : null;
    if (lost === null) return undefined;
    const link = this.byEnds.get(token.un)?.get(lost) ?? this.links.get(linkName(token.un, lost));
    return link?.timelines.get(token.signer)?.downAt(token.ts);
  }

  private linkOf(from: number, to: number): Link {
    const known = this.byEnds.get(from)?.get(to);
    if (known) return known;
    const name = linkName(from, to);
    const link = this.links.get(name) ?? {
      name,
      timelines: new Map(),
      hasFailed: false,
      forgottenUpTo: -1,
    };
    this.links.set(name, link);
    this.byEnds.set(from, (this.byEnds.get(from) ?? new Map<number, Link>()).set(to, link));
    return link;
  }

  /** Links that never failed go first: they are kept only for tokens that come out of order. */
  private makeRoom(): void {
    const all = [...this.links.values()].sort((a, b) => Number(a.hasFailed) - Number(b.hasFailed));
    for (const { name } of all.slice(0, all.length - MAX_LINKS * 0.9)) this.links.delete(name);
    this.byEnds = new Map();
  }
}

function timelineOf({ timelines }: Link, signer: string): LinkTimeline {
  const timeline = timelines.get(signer) ?? new LinkTimeline();
  if (!timelines.has(signer)) timelines.set(signer, timeline);
  return timeline;
}
