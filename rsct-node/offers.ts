import { FAMILIES, type Family } from "../bgp/address.js";
import { FormatError } from "../bgp/bytes.js";
import { type Hops, samePath } from "../bgp/path.js";
import { familyOf, type Prefix } from "../bgp/prefix.js";
import { type Micros, MILLISECOND, SECOND } from "../chain/time.js";

export const MAX_PREFIXES = 4_000_000;
const MAX_OFFERS = 16_000_000;
const MAX_SESSIONS = 20_000;
const MAX_ENDED_PER_PREFIX = 256;
/** With ADD-PATH. Further ones are not noted, and a change to one goes by its LOCAL_PREF alone. */
const MAX_PATHS_PER_SESSION = 64;
/** FRR and GoBGP pass on no End-of-RIB for a session that comes up. */
const TABLE_PAUSE: Micros = SECOND;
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
  /** When it had sent its whole table: at End-of-RIB, or else at its first pause. */
  readonly tableSentAt: Partial<Record<Family, Micros>>;
  lastOfferAt: Micros | null;
  /** Those of the routes that it has offered. */
  readonly families: Set<Family>;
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
  /** When it was last reported, which a router may do again with no change. */
  reportedAt: Micros;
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

function noteOffer(session: Session, prefix: Prefix, now: Micros): void {
  if (now - (session.lastOfferAt ?? now) > TABLE_PAUSE) {
    for (const family of FAMILIES) session.tableSentAt[family] ??= now;
  }
  session.lastOfferAt = now;
  session.families.add(familyOf(prefix));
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
    const since = this.stamp(now);
    if (hops) noteOffer(session, prefix, since);
    const offers = this.offers.get(prefix) ?? [];
    const own = offers.filter(
      (o) => o.session === session && o.postPolicy === postPolicy && o.until === null,
    );
    const current = own.find((offer) => offer.pathId === pathId);
    if (current && samePath(current.hops, hops)) {
      current.reportedAt = since;
      return;
    }
    if (current) current.until = since;
    if (!hops || (!current && own.length >= MAX_PATHS_PER_SESSION)) return;
    if (this.size >= MAX_OFFERS || (offers.length === 0 && this.offers.size >= MAX_PREFIXES)) {
      throw new FormatError(`over the limit of ${MAX_PREFIXES} prefixes or ${MAX_OFFERS} routes`);
    }
    const ended = offers.length > MAX_ENDED_PER_PREFIX ? offers.filter((o) => endOf(o)) : [];
    const kept =
      ended.length > MAX_ENDED_PER_PREFIX ? offers.filter((o) => o !== ended[0]) : offers;
    const offer = { session, postPolicy, pathId, hops, since, until: null, reportedAt: since };
    // `concat` allocates exactly; `push` would leave room for sixteen more in a million arrays.
    this.offers.set(prefix, kept.concat(offer));
    this.size += kept.length + 1 - offers.length;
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
    const flags = {
      returned,
      tableSentAt: {},
      lastOfferAt: null,
      families: new Set<Family>(),
      deconfigured: false,
    };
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
