// Why did the router's best path change? The best-path feed says that it did, and BMP says what
// happened to sessions and offers. The two are not ordered with each other.
import { type Hops, nextAs, samePath } from "../bgp/path.js";
import { familyOf, type Prefix } from "../bgp/prefix.js";
import { type Micros, MILLISECOND, SECOND } from "../chain/time.js";
import { endOf, type Offer, type Session, STALE_ROUTE_TIME } from "./offers.js";
import type { ChangeCause } from "./route-change.js";

/** Events closer together than this have no order that two feeds could show. */
export const JITTER: Micros = 100 * MILLISECOND;
/** Without End-of-RIB, a session is taken to have sent its table after this long. */
const RETURN_TIME: Micros = 60 * SECOND;

export interface Route {
  readonly hops: Hops;
  /** The AS path's length as the router counts it. */
  readonly length: number;
  readonly localPref: number | null;
}

export interface Observation {
  readonly prefix: Prefix;
  readonly from: Route | null;
  readonly to: Route | null;
  readonly time: Micros;
  /** BMP events up to this time went into the choice of `from`, so they explain nothing now. */
  readonly spentUntil: Micros;
  /** BMP events before this time are too early to have caused the change. */
  readonly earliest: Micros;
  readonly waited: Micros;
  /** No more news will be waited for. */
  readonly final: boolean;
  readonly offers: readonly Offer[];
  readonly sessionsTo: (as: number) => readonly Session[];
}

export interface Explanation {
  readonly cause: ChangeCause;
  readonly better: boolean;
  /** The time of the BMP event behind it. */
  readonly event?: Micros | undefined;
}

const UNKNOWN: Explanation = { cause: "unknown", better: false };

/** Above 0 if `to` wins by LOCAL_PREF, then length; below if `from` does; 0 if they do not say. */
function rank(from: Route, to: Route): number {
  if (from.localPref === null || to.localPref === null) return 0;
  return to.localPref - from.localPref || from.length - to.length;
}

/** Null while it is worth waiting for more from BMP. Never null when `final`. */
export function explain(seen: Observation): Explanation | null {
  const { from, to, final } = seen;
  const neighbour = nextAs(from?.hops ?? null);
  const gained = to ? arrivalOf(to, seen) : null;
  const order = from && to ? rank(from, to) : from ? -1 : 1;
  if (from && to && neighbour !== null && neighbour === nextAs(to.hops)) {
    // The cause is plain. The wait is to keep in step with BMP for the changes that follow.
    const better = (order || from.length - to.length) > 0;
    return gained || final ? { cause: "update", better, event: gained?.since } : null;
  }

  const lost = from ? lossOf(from, seen) : null;
  const lostAt = (lost && endOf(lost)) ?? Infinity;
  // A better route that came first would have won anyway, whatever became of the old one.
  if (gained && gained.since < lostAt) {
    const plainlyFirst = lost ? lead(gained, lostAt, seen) > JITTER : final;
    if (order > 0 || (plainlyFirst && (order === 0 || !lost))) return brought(gained, seen);
  }
  const failure = neighbour === null ? null : linkFailure(neighbour, lost, seen);
  if (failure) return failure;
  if (to && nextAs(to.hops) === null) return { cause: "policy", better: true };
  if (gained && order > 0) return brought(gained, seen);

  // A router may withdraw a session's routes, or its own, just before it closes a session.
  const stood = seen.waited >= JITTER || final;
  if (from && neighbour === null) {
    return (to ? final : stood) ? { cause: "policy", better: false } : null;
  }
  if (lost && stood) return afterLoss(lost, gained, order, seen);
  return final ? withoutEvents(order, seen) : null;
}

/** By how much the arrival is nearer in time to the change than the loss is. */
function lead(gained: Offer, lostAt: Micros, { time }: Observation): Micros {
  return Math.abs(time - lostAt) - Math.abs(time - gained.since);
}

/**
 * Post-policy offers are what the router chooses from. A pre-policy one stands in where there is
 * no such twin: FRR reports a route as filtered until it has checked the next hop, and no further.
 */
function offersOf({ hops }: Route, seen: Observation): Offer[] {
  const offers = seen.offers.filter((offer) => samePath(offer.hops, hops));
  const accepted = offers.filter(({ postPolicy }) => postPolicy);
  if (accepted.length === offers.length || accepted.length === 0) return offers;
  const overlap = (a: Offer, b: Offer): boolean =>
    a.session === b.session && (isOpenAt(a, b.since) || isOpenAt(b, a.since));
  return offers.filter(
    (offer) => offer.postPolicy || !accepted.some((twin) => overlap(offer, twin)),
  );
}

function isOpenAt(offer: Offer, time: Micros): boolean {
  return offer.since <= time && time < (endOf(offer) ?? Infinity);
}

/** The first offer of the route whose end left none. */
function lossOf(route: Route, seen: Observation): Offer | null {
  const offers = offersOf(route, seen);
  const ended = offers.filter((offer) => {
    const end = endOf(offer);
    return end !== null && end > seen.spentUntil && !offers.some((other) => isOpenAt(other, end));
  });
  return ended[0] ?? null;
}

function arrivalOf(route: Route, seen: Observation): Offer | null {
  const after = Math.max(seen.spentUntil, seen.earliest);
  const offers = offersOf(route, seen);
  // If it had been on offer all along, a later arrival belongs to a later change.
  const standing = (offer: Offer): boolean => isOpenAt(offer, after) && isOpenAt(offer, seen.time);
  if (offers.some(standing)) return null;
  return offers.find(({ since }) => since > after) ?? null;
}

function linkFailure(neighbour: number, lost: Offer | null, seen: Observation): Explanation | null {
  const direct = seen.sessionsTo(neighbour);
  // With no routes monitored, the sessions to that AS are all there is to go by.
  const unmonitored = seen.from !== null && offersOf(seen.from, seen).length === 0;
  const [latest] = direct.toSorted((a, b) => (b.downAt ?? 0) - (a.downAt ?? 0));
  const session = lost?.session ?? (unmonitored ? latest : undefined);
  const downAt = session?.downAt ?? null;
  if (!session || downAt === null || downAt <= seen.spentUntil) return null;
  const withdrawnAt = lost?.until ?? null;
  if (withdrawnAt !== null) {
    const wentOn = seen.offers.some((o) => o.session === session && o.since >= withdrawnAt);
    if (wentOn || downAt - withdrawnAt > JITTER) return null;
  }

  // A router that merely stops reporting on a peer also withdraws its routes and sends Peer Down.
  const doubtful = session.deconfigured || withdrawnAt !== null;
  const tooEarly = downAt < (doubtful ? seen.earliest : seen.time - STALE_ROUTE_TIME);
  const internal = session.as === seen.from?.hops[0];
  if (tooEarly || internal || session.upAt === null) return lost ? UNKNOWN : null;

  const stillLinked =
    direct.some((other) => (other.upAt ?? 0) < downAt && other.downAt === null) ||
    seen.offers.some((other) => nextAs(other.hops) === neighbour && isOpenAt(other, downAt));
  return stillLinked ? null : { cause: "link-down", better: false, event: downAt };
}

/** Whether the neighbour's own offer stood unchanged while the post-policy one came or went. */
function onlyPolicyMoved(offer: Offer, seen: Observation): boolean {
  return seen.offers.some(
    (raw) =>
      offer.postPolicy &&
      !raw.postPolicy &&
      raw.session === offer.session &&
      samePath(raw.hops, offer.hops) &&
      raw.since < seen.earliest &&
      endOf(raw) === null,
  );
}

function brought(offer: Offer, seen: Observation): Explanation {
  const { session, since: event } = offer;
  if (onlyPolicyMoved(offer, seen)) return { cause: "policy", better: true, event };
  const isFirst = !seen.offers.some(
    (o) => o.session === session && o.postPolicy === offer.postPolicy && o.since < event,
  );
  const tableSentAt =
    session.tableSentAt[familyOf(seen.prefix)] ?? (session.upAt ?? 0) + RETURN_TIME;
  const returned =
    session.returned && session.as !== offer.hops[0] && isFirst && event < tableSentAt;
  return { cause: returned ? "link-up" : "update", better: true, event };
}

/** The old route is gone. That forced the change, unless a better one came at the same moment. */
function afterLoss(
  lost: Offer,
  gained: Offer | null,
  order: number,
  seen: Observation,
): Explanation | null {
  const event = endOf(lost) ?? 0;
  if (onlyPolicyMoved(lost, seen))
    return seen.final ? { cause: "policy", better: false, event } : null;
  const forced: Explanation = { cause: "update", better: false, event };
  if (order < 0) return forced;
  const wasOnOffer = seen.to !== null && offersOf(seen.to, seen).some((o) => isOpenAt(o, event));
  if (wasOnOffer && !gained && order === 0) return forced;
  if (!seen.final) return null;
  if (!gained) return order > 0 && !wasOnOffer ? { cause: "update", better: true } : UNKNOWN;
  // Only timing is left to tell the two apart. A wrong rank could accuse an AS, so it must be plain.
  if (wasOnOffer && lead(gained, event, seen) < -JITTER) return forced;
  return { ...UNKNOWN, event: Math.min(event, gained.since) };
}

/** Nothing that was offered came or went. */
function withoutEvents(order: number, seen: Observation): Explanation {
  const standing = (route: Route | null): Offer | undefined =>
    route ? offersOf(route, seen).find((offer) => isOpenAt(offer, seen.time)) : undefined;
  const [before, after] = [standing(seen.from), standing(seen.to)];
  if (before && (after || !seen.to)) {
    // Right after either route came or went, it is likelier that we have lost step with BMP.
    const calm = Math.max(before.since, after?.since ?? 0) <= seen.earliest;
    return calm ? { cause: "policy", better: seen.to !== null } : UNKNOWN;
  }
  if (before && order < 0) return UNKNOWN;
  return order === 0 ? UNKNOWN : { cause: "update", better: order > 0 };
}
