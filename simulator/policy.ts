import { type Hops, withoutPrepends } from "../bgp/path.js";
import type { Route } from "../rsct-node/observation.js";
import type { Relation, Scenario } from "./scenario.js";

/** Gao and Rexford's guideline: money ranks first. */
export const LOCAL_PREF = { customer: 300, peer: 200, provider: 100, none: 100 } as const;

/** The LOCAL_PREF of the path at `index` in an AS's ranked list. */
export const localPrefAt = (index: number): number => 1_000_000 - index;

export function neighboursOf({ links }: Scenario): Map<number, Map<number, Relation | null>> {
  const all = new Map<number, Map<number, Relation | null>>();
  const note = (as: number, neighbour: number, relation: Relation | null): void => {
    all.set(as, (all.get(as) ?? new Map<number, Relation | null>()).set(neighbour, relation));
  };
  for (const { ends, relation } of links) {
    note(ends[0], ends[1], relation);
    note(ends[1], ends[0], relation === "customer" ? "provider" : relation);
  }
  return all;
}

/** Nobody carries traffic for free: routes from peers and providers are kept from the like. */
export function isUnpaid(relation: Relation | null | undefined): boolean {
  return relation === "peer" || relation === "provider";
}

/** One AS's import policy. */
export class Policy {
  private ranks: Map<string, number> | null = null;

  constructor(private readonly neighbours: ReadonlyMap<number, Relation | null>) {}

  rank(paths: readonly Hops[]): void {
    this.ranks = new Map(paths.map((hops, i) => [hops.join(), localPrefAt(i)]));
  }

  /** Null if the path is refused. */
  accept(hops: Hops): Route | null {
    if (hops.lastIndexOf(hops[0] ?? 0) > 0) return null;
    const localPref = this.ranks
      ? this.ranks.get(withoutPrepends(hops).join())
      : LOCAL_PREF[this.neighbours.get(hops[1] ?? 0) ?? "none"];
    return localPref === undefined ? null : { hops, length: hops.length - 1, localPref };
  }
}

/** The decision process: its own prefix, LOCAL_PREF, length, then the lower neighbour. */
export function beats(a: Route | null, b: Route | null): boolean {
  if (!a || !b) return a !== null;
  const order =
    Number(a.length === 0) - Number(b.length === 0) ||
    (a.localPref ?? 0) - (b.localPref ?? 0) ||
    b.length - a.length ||
    (b.hops[1] ?? 0) - (a.hops[1] ?? 0);
  return order > 0;
}
