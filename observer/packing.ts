// Sightings as one array of numbers, which passes between threads at no cost.
import type { Nlri } from "../bgp/nlri.js";
import type { Prefix } from "../bgp/prefix.js";
import { NO_ROUTES, type Peer, type SeenRoute, type Sighting, SIGHTING_KINDS } from "./sighting.js";

/** Past this many names, both sides begin again. */
const MAX_NAMES = 1 << 19;

export interface Packed {
  readonly numbers: Float64Array<ArrayBuffer>;
  /** Those that are new since the last parcel. A number stands for each from now on. */
  readonly prefixes: readonly Prefix[];
  readonly peers: readonly Peer[];
  readonly isFresh: boolean;
}

function numberFor<T>(known: Map<T, number>, added: T[], value: T): number {
  let number = known.get(value);
  if (number === undefined) {
    known.set(value, (number = known.size));
    added.push(value);
  }
  return number;
}

export class Packer {
  private readonly prefixes = new Map<Prefix, number>();
  private readonly peers = new Map<Peer, number>();

  pack(sightings: readonly Sighting[]): Packed {
    const isFresh = this.prefixes.size + this.peers.size > MAX_NAMES;
    if (isFresh) for (const names of [this.prefixes, this.peers]) names.clear();
    let size = 0;
    for (const { withdrawn, announced, path } of sightings)
      size += 6 + 2 * (withdrawn.length + announced.length) + (path?.length ?? 0);
    const numbers = new Float64Array(size);
    const added = { prefixes: [] as Prefix[], peers: [] as Peer[] };
    let at = 0;
    const write = (routes: readonly Nlri[]): void => {
      numbers[at++] = routes.length;
      for (const { prefix, pathId } of routes) {
        numbers[at++] = numberFor(this.prefixes, added.prefixes, prefix);
        numbers[at++] = pathId;
      }
    };
    for (const { kind, time, peer, withdrawn, announced, path } of sightings) {
      numbers[at++] = SIGHTING_KINDS.indexOf(kind);
      numbers[at++] = time;
      numbers[at++] = numberFor(this.peers, added.peers, peer);
      write(withdrawn);
      write(announced);
      numbers[at++] = path?.length ?? -1;
      for (const as of path ?? []) numbers[at++] = as;
    }
    return { numbers, ...added, isFresh };
  }
}

/** It must get every parcel of its packer, in order. */
export class Unpacker {
  private readonly prefixes: Prefix[] = [];
  private readonly peers: Peer[] = [];

  unpack({ numbers, prefixes, peers, isFresh }: Packed, take: (sighting: Sighting) => void): void {
    if (isFresh) this.prefixes.length = this.peers.length = 0;
    for (const prefix of prefixes) this.prefixes.push(prefix);
    for (const peer of peers) this.peers.push(peer);
    let at = 0;
    const next = (): number => numbers[at++] ?? 0;
    const routes = (): readonly SeenRoute[] => {
      const count = next() | 0;
      if (count === 0) return NO_ROUTES;
      const all = new Array<SeenRoute>(count);
      for (let i = 0; i < count; i++) {
        const hint = next() | 0;
        all[i] = { prefix: this.prefixes[hint] ?? "", pathId: next() >>> 0, hint };
      }
      return all;
    };
    while (at < numbers.length) {
      const kind = SIGHTING_KINDS[next()] ?? "update";
      const time = next();
      const peer = this.peers[next()];
      const withdrawn = routes();
      const announced = routes();
      const length = next() | 0;
      const path = length < 0 ? null : new Array<number>(length);
      for (let i = 0; path && i < length; i++) path[i] = next() >>> 0;
      if (peer) take({ kind, time, peer, withdrawn, announced, path });
    }
  }
}
