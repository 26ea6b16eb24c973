// Why did the router's best path change? The best-path feed says that it did, and BMP says what
// happened to sessions and offers. The two are not ordered with each other.
import { nextAs } from "../bgp/path.js";
import { familyOf } from "../bgp/prefix.js";
import { type Micros, MILLISECOND, SECOND } from "../chain/time.js";
import {
  arrivalOf,
  isOpenAt,
  lossOf,
  type Observation,
  offersOf,
  onlyPolicyMoved,
  standing,
} from "./observation.js";
import { endOf, type Offer, type Session, STALE_ROUTE_TIME } from "./offers.js";
import type { ChangeCause } from "./route-change.js";

/** Events closer together than this have no order that two feeds could show. */
export const JITTER: Micros = 100 * MILLISECOND;
/** A session that has come back sends its table within this long. */
const RETURN_TIME: Micros = 60 * SECOND;

export interface Explanation {
  readonly cause: ChangeCause;
  readonly better: boolean;
  /** The time of the BMP event behind it. */
  readonly event?: Micros | undefined;
}

/** An observation, with the events that may be behind it. */
interface Clues extends Observation {
  readonly gained: Offer | undefined;
  readonly lost: Offer | undefined;
  readonly lostAt: Micros;
  /** Above 0 if `to` wins by LOCAL_PREF, then length; below if `from` does; 0 if they do not say. */
  readonly order: number;
}

const UNKNOWN: Explanation = { cause: "unknown", better: false };

function orderOf({ from, to }: Observation): number {
  if (!from || !to) return from ? -1 : 1;
  if (from.localPref === null || to.localPref === null) return 0;
  return to.localPref - from.localPref || from.length - to.length;
}

/** Null while it is worth waiting for more from BMP. Never null when `final`. */
export function explain(seen: Observation): Explanation | null {
  const { prefix, from, to, time, spentUntil, earliest, waited, final, offers, sessionsTo } = seen;
  const [gained, lost, order] = [arrivalOf(seen), lossOf(seen), orderOf(seen)];
  const lostAt = (lost && endOf(lost)) ?? Infinity;
  // Written out, as a spread costs more than all the rest.
  const clues: Clues = {
    prefix,
    from,
    to,
    time,
    spentUntil,
    earliest,
    waited,
    final,
    offers,
    sessionsTo,
    gained,
    lost,
    lostAt,
    order,
  };
  const [neighbour, next] = [nextAs(from?.hops ?? null), nextAs(to?.hops ?? null)];
  if (neighbour !== null && neighbour === next) return replaced(clues);
  if (gained && cameFirst(gained, clues)) return brought(gained, clues);

  const session = neighbour === null ? undefined : endedSession(neighbour, clues);
  if (session && neighbour !== null) return afterSessionEnd(session, neighbour, clues);
  if (gained && order > 0) return brought(gained, clues);
  if (to && next === null && (order >= 0 || (final && !lost)))
    return { cause: "policy", better: true };

  // A router may withdraw a session's routes, or its own, just before it closes a session.
  if (seen.waited < JITTER && !final) return null;
  if (from && neighbour === null) return stoppedOriginating(clues);
  if (lost) return afterLoss(lost, clues);
  return final ? withoutEvents(clues) : null;
}

/** The cause is plain. The wait is to keep in step with BMP for the changes that follow. */
function replaced(clues: Clues): Explanation | null {
  const { from, to, gained, lost, order, final } = clues;
  if (!gained && !final) return null;
  const beatsAnother = gained !== undefined && !lost && standing(from, clues) !== undefined;
  const better = beatsAnother || (order || (from?.length ?? 0) - (to?.length ?? 0)) > 0;
  return { cause: "update", better, event: gained?.since };
}

/** By how much the arrival is nearer in time to the change than the loss is. */
function lead(gained: Offer, { time, lostAt }: Clues): Micros {
  return Math.abs(time - lostAt) - Math.abs(time - gained.since);
}

/** A better route that came first would have won anyway, whatever became of the old one. */
function cameFirst(gained: Offer, clues: Clues): boolean {
  const { lost, lostAt, order, final, from } = clues;
  if (gained.since >= lostAt) return false;
  if (order > 0) return true;
  if (lost) return order === 0 && lead(gained, clues) > JITTER;
  // A table dump also brings routes, so the old one must be seen to be there still.
  return final && (nextAs(from?.hops ?? null) === null || standing(from, clues) !== undefined);
}

function brought(offer: Offer, clues: Clues): Explanation {
  const { session, since: event } = offer;
  if (onlyPolicyMoved(offer, clues)) return { cause: "policy", better: true, event };
  const isFirst = !clues.offers.some(
    (o) => o.session === session && o.postPolicy === offer.postPolicy && o.since < event,
  );
  const tableSentAt =
    session.tableSentAt[familyOf(clues.prefix)] ?? (session.upAt ?? 0) + RETURN_TIME;
  const returned =
    session.returned && session.as !== offer.hops[0] && isFirst && event < tableSentAt;
  return { cause: returned ? "link-up" : "update", better: true, event };
}

/** The session whose end took the old route away. */
function endedSession(neighbour: number, clues: Clues): Session | undefined {
  const { lost, offers, spentUntil, time } = clues;
  if (!lost) {
    // With no routes monitored, the sessions to that AS are all there is to go by.
    const since = Math.max(spentUntil, time - STALE_ROUTE_TIME);
    const direct = offersOf(clues.from, clues).length === 0 ? clues.sessionsTo(neighbour) : [];
    const ended = direct.filter(({ downAt }) => (downAt ?? 0) > since);
    return ended.sort((a, b) => (b.downAt ?? 0) - (a.downAt ?? 0))[0];
  }
  const { session, until } = lost;
  if (session.downAt === null) return undefined;
  if (until === null) return session;
  const wentOn = offers.some((offer) => offer.session === session && offer.since >= until);
  return wentOn || session.downAt - until > JITTER ? undefined : session;
}

/** A failed link, if it was the last session to that AS for this family of addresses. */
function afterSessionEnd(session: Session, neighbour: number, clues: Clues): Explanation | null {
  const { lost, earliest, time, prefix } = clues;
  const downAt = session.downAt ?? 0;
  // A router that merely stops reporting on a peer also withdraws its routes and sends Peer Down.
  const doubtful = session.deconfigured || (lost?.until ?? null) !== null;
  const tooEarly = downAt < (doubtful ? earliest : time - STALE_ROUTE_TIME);
  const internal = session.as === clues.from?.hops[0];
  if (tooEarly || internal || session.upAt === null) return UNKNOWN;

  const standsIn = (other: Session): boolean =>
    other.downAt === null &&
    (other.upAt ?? 0) < Math.max(downAt, earliest) &&
    (other.families.size === 0 || other.families.has(familyOf(prefix)));
  const stillLinked =
    clues.sessionsTo(neighbour).some(standsIn) ||
    clues.offers.some(
      (other) => nextAs(other.hops) === neighbour && endOf(other) === null && other.since < downAt,
    );
  if (!stillLinked) return { cause: "link-down", better: false, event: downAt };
  // The other session may be about to go too.
  return clues.final ? { ...UNKNOWN, event: downAt } : null;
}

function stoppedOriginating(clues: Clues): Explanation | null {
  const { from, to, lost, final } = clues;
  // Another router of this AS originates the prefix, and it is only the session to it that ended.
  if (lost?.session.downAt != null) return UNKNOWN;
  const mayBeSo = !lost && standing(from, clues)?.session.upAt != null;
  return final || (!to && !mayBeSo) ? { cause: "policy", better: false } : null;
}

/** The old route is gone. That forced the change, unless a better one came at the same moment. */
function afterLoss(lost: Offer, clues: Clues): Explanation | null {
  const { gained, order, final, lostAt: event } = clues;
  if (onlyPolicyMoved(lost, clues)) return final ? { cause: "policy", better: false, event } : null;
  const forced: Explanation = { cause: "update", better: false, event };
  if (order < 0) return forced;
  const wasOnOffer = offersOf(clues.to, clues).some((offer) => isOpenAt(offer, event));
  if (wasOnOffer && !gained && order === 0) return forced;
  if (!final) return null;
  if (!gained) return order > 0 && !wasOnOffer ? { cause: "update", better: true } : UNKNOWN;
  // Only timing is left to tell the two apart. A wrong rank could accuse an AS, so it must be plain.
  if (wasOnOffer && lead(gained, clues) < -JITTER) return forced;
  return { ...UNKNOWN, event: Math.min(event, gained.since) };
}

/** Nothing that was offered came or went. */
function withoutEvents(clues: Clues): Explanation {
  const { from, to, order, earliest } = clues;
  const [before, after] = [standing(from, clues), standing(to, clues)];
  if (!before || (to && !after)) {
    const contradicted = before !== undefined && order < 0;
    return order === 0 || contradicted ? UNKNOWN : { cause: "update", better: order > 0 };
  }
  // Right after either route came or went, it is likelier that we have lost step with BMP.
  if (Math.max(before.since, after?.since ?? 0) > earliest) return UNKNOWN;
  // A next hop that cannot be reached moves the path just as silently. A new policy shows itself
  // in a better rank, or in routes that the router reports again as it runs them through it.
  const rerun = [before, after].some((offer) => offer && offer.reportedAt > earliest);
  const unranked = order === 0 && to?.localPref === null;
  return order > 0 || rerun || unranked ? { cause: "policy", better: to !== null } : UNKNOWN;
}
