// What every kind of archive is read into.
import { FormatError } from "../bgp/bytes.js";
import type { Nlri } from "../bgp/nlri.js";
import type { Update } from "../bgp/update.js";
import type { Micros } from "../chain/time.js";

/** One session of a collector. */
export interface Peer {
  readonly address: string;
  readonly as: number;
  /** The same in every file that has this session. */
  readonly key: string;
}

export const SIGHTING_KINDS = ["update", "table", "up", "down", "multicast"] as const;

export interface SeenRoute extends Nlri {
  /** A small number that mostly stands for this prefix, and is quicker to look up. */
  readonly hint?: number;
}

export interface Sighting {
  /**
   * `table` is an entry of a table dump. `up` and `down` are of the collector's own session.
   * `multicast` is only counted.
   */
  readonly kind: (typeof SIGHTING_KINDS)[number];
  readonly time: Micros;
  readonly peer: Peer;
  readonly withdrawn: readonly SeenRoute[];
  readonly announced: readonly SeenRoute[];
  /** The AS path as the collector received it. Null if there is none that could be read. */
  readonly path: readonly number[] | null;
}

/** Where a reader puts what it finds. */
export interface Findings {
  sighting(sighting: Sighting): void;
  /** A message or record with routes that we do not trace. */
  skipped(): void;
  /** @param place As "byte 120" or "line 7". */
  damage(place: string, cause: string): void;
}

export const NO_ROUTES: readonly Nlri[] = [];

const MAX_REMEMBERED_PEERS = 100_000;
const peers = new Map<string, Peer>();

/** @param view Sets apart several tables that one address and AS can stand for. */
export function peerOf(address: string, as: number, view = ""): Peer {
  const key = `${address} ${as}${view}`;
  const known = peers.get(key);
  if (known) return known;
  if (peers.size >= MAX_REMEMBERED_PEERS) peers.clear();
  const peer = { address, as, key };
  peers.set(key, peer);
  return peer;
}

export function sessionSighting(isUp: boolean, time: Micros, peer: Peer): Sighting {
  const kind = isUp ? "up" : "down";
  return { kind, time, peer, withdrawn: NO_ROUTES, announced: NO_ROUTES, path: null };
}

/** RFC 6396 §4.4.1. FRR's states 7 and 8 come after it, and are no sessions either. */
const ESTABLISHED = 6;

/** Null unless the session came up or went down. */
export function stateSighting(
  [from, to]: readonly number[],
  time: Micros,
  peer: Peer,
): Sighting | null {
  return (from === ESTABLISHED) === (to === ESTABLISHED)
    ? null
    : sessionSighting(to === ESTABLISHED, time, peer);
}

/** Throws if its path is damaged, once its prefixes have been passed on. */
export function updateFound(
  findings: Findings,
  update: Update,
  { time, peer }: { time: Micros; peer: Peer },
): void {
  const pass = (
    kind: Sighting["kind"],
    { withdrawn, announced, attributes }: NonNullable<Update["multicast"]>,
  ): void => {
    const path = attributes instanceof FormatError ? null : (attributes?.asPath ?? null);
    if (withdrawn.length + announced.length > 0)
      findings.sighting({ kind, time, peer, withdrawn, announced, path });
  };
  if (update.skipped) findings.skipped();
  if (update.multicast) pass("multicast", update.multicast);
  pass("update", update);
  if (update.attributes instanceof FormatError) throw update.attributes;
}
