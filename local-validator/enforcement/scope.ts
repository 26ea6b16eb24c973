// Fits rules into the few lines that a router can take quickly.
import { FAMILIES, type Family } from "../../bgp/address.js";
import type { Link } from "../../chain/evidence/finding.js";
import type { Prefix } from "../../bgp/prefix.js";
import { exactRanges, largest, type Range, sortedBits, widenedRanges } from "./prefix-ranges.js";
import type { Rule } from "./rule.js";

/** Lines of prefix lists. FRR's time for one line grows with the list and with its whole configuration. */
const LINES = { exact: 64, inEntry: 128, inAll: 512 };
const MAX_ENTRIES = 128;

/** What one entry of a route-map does. */
export interface Scope {
  readonly rule: Rule;
  readonly family: Family;
  readonly ranges: readonly Range[];
  /** The ranges hold further prefixes, for none of which the router had a path over the link. */
  readonly widened: boolean;
}

/** The prefixes for which the router holds a path over the link. Null if it will not say. */
export type Crossing = (link: Link, family: Family) => Promise<Set<Prefix> | null>;

interface Memory {
  prefixes: Rule["prefixes"] | null;
  scopes: Omit<Scope, "rule">[];
  /** The router is asked once, as it no longer shows what we have it drop. */
  readonly crossing: Map<Family, Set<Prefix> | null>;
}

export class Scoping {
  private memory = new Map<string, Memory>();

  /** @param crossing Null if scopes must stay exact. */
  constructor(private readonly crossing: Crossing | null) {}

  /** What does not fit is left out, the last rules first. */
  async scopesOf(rules: readonly Rule[]): Promise<Scope[]> {
    const before = this.memory;
    this.memory = new Map();
    const scopes: Scope[] = [];
    let room = LINES.inAll;
    for (const rule of rules.slice(0, MAX_ENTRIES)) {
      const known = before.get(rule.key) ?? { prefixes: null, scopes: [], crossing: new Map() };
      this.memory.set(rule.key, known);
      if (known.prefixes !== rule.prefixes) {
        const fresh = [];
        for (const family of FAMILIES) fresh.push(await this.fit(rule, family, known));
        [known.prefixes, known.scopes] = [rule.prefixes, fresh];
      }
      for (const scope of known.scopes) {
        const ranges = largest(scope.ranges, room);
        if (ranges.length === 0 || scopes.length >= MAX_ENTRIES) continue;
        room -= ranges.length;
        scopes.push({ ...scope, rule, ranges });
      }
    }
    return scopes;
  }

  private async fit(rule: Rule, family: Family, known: Memory): Promise<Omit<Scope, "rule">> {
    const wanted = sortedBits(rule.prefixes, family);
    const exact = exactRanges(wanted);
    const others = exact.length > LINES.exact ? await this.spared(rule, family, known) : null;
    const ranges = others ? widenedRanges(wanted, sortedBits(others, family)) : exact;
    return { family, ranges: largest(ranges, LINES.inEntry), widened: others !== null };
  }

  /** The prefixes with a path over the link and no verdict, which a wider scope must leave alone. */
  private async spared(rule: Rule, family: Family, known: Memory): Promise<Prefix[] | null> {
    if (rule.verdict !== "failed-link" || !this.crossing) return null;
    if (!known.crossing.has(family))
      known.crossing.set(family, await this.crossing(rule.link, family));
    const crossing = known.crossing.get(family);
    if (!crossing) return null;
    for (const prefix of known.prefixes ?? []) crossing.add(prefix);
    return [...crossing].filter((prefix) => !rule.prefixes.has(prefix));
  }
}
