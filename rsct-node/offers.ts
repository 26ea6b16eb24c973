import type { Family } from "../bgp/address.js";
import { FormatError } from "../bgp/bytes.js";
import { type Hops, samePath } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import { type Micros, MILLISECOND, SECOND } from "../chain/time.js";

export const MAX_PREFIXES = 4_000_000;
const MAX_OFFERS = 16_000_000;
const MAX_SESSIONS = 20_000;
const MAX_ENDED_PER_PREFIX = 256;
/** A restarting neighbour's routes may stay best for a while (RFC 4724; 120 s is usual). */
export const STALE_ROUTE_TIME: Micros = 180 * SECOND;
const ENDED_OFFER_TIME: Micros = 60 * SECOND;
const SWEEP = { every: 100 * MILLISECOND, prefixes: 5000 };

export interface Peer {
  readonly name: string;
  readonly as: number;
}

/** One life of a BGP session, as BMP reported it. */
export interface Session extends Peer {
  /** Null if routes came but no Peer Up did. Then its Peer Down is not believed either. */
  upAt: Micros | null;
  downAt: Micros | null;
  /** It was seen to go down before. */
  readonly returned: boolean;
  readonly tableSentAt: Partial<Record<Family, Micros>>;
  /** The router only stopped reporting on it, which may or may not be its end. */
  deconfigured: boolean;
}

/** A route that a session offered, from when to when. */
export interface Offer {
  readonly session: Session;
  readonly postPolicy: boolean;
  readonly pathId: number;
  readonly hops: Hops;
  readonly since: Micros;
  /** When it was withdrawn or replaced. A session that goes down does not set this. */
  until: Micros | null;
}

export interface OfferReport {
  readonly peer: Peer;
  readonly postPolicy: boolean;
  readonly pathId: number;
  readonly prefix: Prefix;
  /** Null for a withdrawal. */
  readonly hops: Hops | null;
}

export function endOf(offer: Offer): Micros | null {
  return offer.until ?? offer.session.downAt;
}

/** The router's sessions and the routes on offer, with a short memory of those that ended. */
export class OfferTable {
  private readonly offers = new Map<Prefix, Offer[]>();
  private readonly sessions = new Map<string, Session>();
  private readonly sessionsByAs = new Map<number, Set<Session>>();
  private size = 0;
  private lastStamp = 0;
  private sweeper = this.offers.entries();
  private sweepAt = 0;

  offersFor(prefix: Prefix): readonly Offer[] {
    return this.offers.get(prefix) ?? [];
  }

  /** The latest life of each session to the AS. */
  sessionsTo(as: number): Session[] {
    return [...(this.sessionsByAs.get(as) ?? [])];
  }

  peerUp(peer: Peer, now: Micros): void {
    // Routers repeat Peer Up, for example once for each address family.
    this.liveSession(peer).upAt ??= this.stamp(now);
  }

  /** False for a session that was not up: FRR repeats Peer Down at every failed attempt. */
  peerDown(peer: Peer, deconfigured: boolean, now: Micros): boolean {
    const session = this.sessions.get(peer.name);
    if (session?.downAt !== null) return false;
    session.downAt = this.stamp(now);
    session.deconfigured = deconfigured;
    return true;
  }

  endOfRib(peer: Peer, family: Family, now: Micros): void {
    const session = this.sessions.get(peer.name);
    if (session) session.tableSentAt[family] ??= this.stamp(now);
  }

  report({ peer, postPolicy, pathId, prefix, hops }: OfferReport, now: Micros): void {
    // A withdrawal opens no session: FRR sends some after Peer Down, and for routes never announced.
    const session = hops ? this.liveSession(peer) : this.sessions.get(peer.name);
    if (session?.downAt !== null) return;
    const offers = this.offers.get(prefix);
    const current = offers?.findLast(
      (o) => o.session === session && o.postPolicy === postPolicy && o.pathId === pathId,
    );
    const since = this.stamp(now);
    if (current?.until === null) {
      if (samePath(current.hops, hops)) return;
      current.until = since;
    }
    if (!hops) return;
    if (this.size >= MAX_OFFERS || (!offers && this.offers.size >= MAX_PREFIXES)) {
      throw new FormatError(`over the limit of ${MAX_PREFIXES} prefixes or ${MAX_OFFERS} routes`);
    }
    const offer = { session, postPolicy, pathId, hops, since, until: null };
    const ended = offers && offers.length > MAX_ENDED_PER_PREFIX && offers.filter((o) => endOf(o));
    const dropped = ended && ended.length > MAX_ENDED_PER_PREFIX ? ended[0] : undefined;
    // `concat` allocates exactly; `push` would leave room for sixteen more in a million arrays.
    const kept = dropped ? offers?.filter((o) => o !== dropped) : offers;
    this.offers.set(prefix, kept ? kept.concat(offer) : [offer]);
    if (!dropped) this.size++;
  }

  /** The feed is gone. Only which sessions were down is kept, to tell when they return. */
  clear(): void {
    this.offers.clear();
    this.sessionsByAs.clear();
    this.size = 0;
    for (const [name, { downAt }] of this.sessions) if (downAt === null) this.sessions.delete(name);
  }

  /** Forgets offers that ended long ago, a few prefixes at a time. */
  sweep(now: Micros): void {
    if (now < this.sweepAt) return;
    this.sweepAt = now + SWEEP.every;
    const isRecent = ({ until, session }: Offer): boolean =>
      now < Math.min((until ?? now) + ENDED_OFFER_TIME, (session.downAt ?? now) + STALE_ROUTE_TIME);
    for (let i = 0; i < SWEEP.prefixes; i++) {
      const next = this.sweeper.next();
      if (next.done) {
        this.sweeper = this.offers.entries();
        return;
      }
      const [prefix, offers] = next.value;
      if (offers.every(isRecent)) continue;
      const kept = offers.filter(isRecent);
      this.size -= offers.length - kept.length;
      if (kept.length > 0) this.offers.set(prefix, kept);
      else this.offers.delete(prefix);
    }
  }

  private liveSession({ name, as }: Peer): Session {
    const previous = this.sessions.get(name);
    if (previous?.downAt === null) return previous;
    if (previous) this.sessionsByAs.get(previous.as)?.delete(previous);
    else if (this.sessions.size >= MAX_SESSIONS) this.forgetOneEndedSession();
    const returned = previous !== undefined && previous.upAt !== null;
    const flags = { returned, tableSentAt: {}, deconfigured: false };
    const session = { name, as, upAt: null, downAt: null, ...flags };
    this.sessions.set(name, session);
    this.sessionsByAs.set(as, (this.sessionsByAs.get(as) ?? new Set<Session>()).add(session));
    return session;
  }

  private forgetOneEndedSession(): void {
    const ended = [...this.sessions.values()].find(({ downAt }) => downAt !== null);
    if (!ended) throw new FormatError(`over the limit of ${MAX_SESSIONS} sessions`);
    this.sessions.delete(ended.name);
    const others = this.sessionsByAs.get(ended.as);
    others?.delete(ended);
    if (others?.size === 0) this.sessionsByAs.delete(ended.as);
  }

  /** Arrival times, made distinct so that they also give the order of the stream. */
  private stamp(now: Micros): Micros {
    return (this.lastStamp = Math.max(now, this.lastStamp + 1));
  }
}
