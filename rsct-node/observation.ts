// One change of a best path, beside what BMP has shown of its prefix, and questions to ask of it.
import { type Hops, samePath } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import type { Micros } from "../chain/time.js";
import { endOf, type Offer, type Session } from "./offers.js";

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

/**
 * Post-policy offers are what the router chooses from. A pre-policy one stands in where there is
 * no such twin: FRR reports a route as filtered until it has checked the next hop, and no further.
 */
export function offersOf(route: Route | null, seen: Observation): Offer[] {
  const offers = route ? seen.offers.filter((offer) => samePath(offer.hops, route.hops)) : [];
  const accepted = offers.filter(({ postPolicy }) => postPolicy);
  if (accepted.length === offers.length || accepted.length === 0) return offers;
  const overlap = (a: Offer, b: Offer): boolean =>
    a.session === b.session && (isOpenAt(a, b.since) || isOpenAt(b, a.since));
  return offers.filter(
    (offer) => offer.postPolicy || !accepted.some((twin) => overlap(offer, twin)),
  );
}

export function isOpenAt(offer: Offer, time: Micros): boolean {
  return offer.since <= time && time < (endOf(offer) ?? Infinity);
}

/** The offer of the route that stood when the path changed. */
export function standing(route: Route | null, seen: Observation): Offer | undefined {
  return offersOf(route, seen).find((offer) => isOpenAt(offer, seen.time));
}

/** The first offer of the old route whose end left none, and that was not made good long ago. */
export function lossOf(seen: Observation): Offer | undefined {
  const offers = offersOf(seen.from, seen);
  return offers.find((offer) => {
    const end = endOf(offer) ?? 0;
    const covers = (other: Offer): boolean =>
      isOpenAt(other, end) || (other.since >= end && other.since <= seen.earliest);
    return end > seen.spentUntil && !offers.some(covers);
  });
}

/** The offer that brought the new route, if that came lately. */
export function arrivalOf(seen: Observation): Offer | undefined {
  const after = Math.max(seen.spentUntil, seen.earliest);
  const offers = offersOf(seen.to, seen);
  // If it had been on offer all along, a later arrival belongs to a later change.
  if (offers.some((offer) => isOpenAt(offer, after) && isOpenAt(offer, seen.time)))
    return undefined;
  return offers.find(({ since }) => since > after);
}

/** Whether the neighbour's own offer stood unchanged while the post-policy one came or went. */
export function onlyPolicyMoved(offer: Offer, seen: Observation): boolean {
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
