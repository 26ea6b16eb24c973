// Rules in FRR's language. Only numbers, canonical prefixes, ids and a checked name get into it.
import type { Family } from "../../../bgp/address.js";
import type { Hops } from "../../../bgp/path.js";
import { prefixOf } from "../../../bgp/prefix-bits.js";
import type { Link } from "../../../chain/evidence/finding.js";
import type { Range } from "../prefix-ranges.js";
import type { Scope } from "../scope.js";

/** A route that matches no entry of a called route-map is denied, so this one must be last. */
export const LAST_SEQUENCE = 65535;
/** The first entry that matches decides, and a dead path must go even if it is disputed too. */
export const FIRST_SEQUENCE = { "failed-link": 1000, "dispute-wheel": 2000 };
/** A route's weight outranks its LOCAL_PREF. */
export const RANK_LAST = ["set local-preference 0", "set weight 0"];

export const ipOf = (family: Family): string => (family === 4 ? "ip" : "ipv6");

/** A router may be set to write large numbers in asdot (RFC 5396). */
function asPattern(as: number): string {
  return as > 0xffff ? `(${as}|${Math.floor(as / 0x10000)}\\.${as % 0x10000})` : String(as);
}

/** A space between the two, as `_` would match within an AS_SET too. */
export function linkPattern(link: Link, between = " "): string {
  return `_${link.map(asPattern).join(between)}_`;
}

/** The path as its first AS receives it, whatever each AS prepends. */
export function pathPattern(path: Hops): string {
  const hops = path.slice(1).map(asPattern);
  return `^${hops.map((as) => `${as}( ${as})*`).join(" ")}$`;
}

function rangeText(family: Family, { block, shortest, longest }: Range): string {
  const from = shortest > block.length ? ` ge ${shortest}` : "";
  return `${prefixOf(family, block)}${from}${longest > block.length ? ` le ${longest}` : ""}`;
}

export function listsFor(
  name: string,
  pattern: string,
  { family, ranges }: Pick<Scope, "family" | "ranges">,
): string[] {
  return [
    `bgp as-path access-list ${name} permit ${pattern}`,
    ...ranges.map(
      (range, i) =>
        `${ipOf(family)} prefix-list ${name} seq ${i + 1} permit ${rangeText(family, range)}`,
    ),
  ];
}

export function matchesFor(name: string, family: Family): string[] {
  return [`match as-path ${name}`, `match ${ipOf(family)} address prefix-list ${name}`];
}

/** An entry of our route-map, with the two lists that are its own. */
export interface Entry {
  readonly routeMap: string;
  readonly sequence: number;
  readonly lists: string;
  readonly scope: Scope;
}

export function actionOf({ scope }: Entry): "deny" | "permit" {
  return scope.rule.verdict === "failed-link" ? "deny" : "permit";
}

/**
 * Each line takes effect as it is read, and an entry with no match yet matches every route. So it
 * begins as a bare permit, and gets its effect only once FRR has taken all of these.
 */
export function preparation({ routeMap, sequence, lists, scope }: Entry): string[] {
  const { rule, family } = scope;
  const pattern = rule.verdict === "failed-link" ? linkPattern(rule.link) : pathPattern(rule.path);
  return [
    ...listsFor(lists, pattern, scope),
    `route-map ${routeMap} permit ${LAST_SEQUENCE}`,
    `route-map ${routeMap} permit ${sequence}`,
    ...matchesFor(lists, family),
    `description rsct incident ${rule.incident}`,
  ];
}

/** It has the matches again, in case the entry has been taken away since `preparation`. */
export function effect(entry: Entry): string[] {
  const { routeMap, sequence, lists, scope } = entry;
  return [
    `route-map ${routeMap} ${actionOf(entry)} ${sequence}`,
    ...matchesFor(lists, scope.family),
    ...settingsOf(entry),
  ];
}

export function settingsOf(entry: Entry): string[] {
  return actionOf(entry) === "deny" ? [] : RANK_LAST;
}

export function removal(entry: Entry, action = actionOf(entry)): string[] {
  return [
    `no route-map ${entry.routeMap} ${action} ${entry.sequence}`,
    `no ${ipOf(entry.scope.family)} prefix-list ${entry.lists}`,
    `no bgp as-path access-list ${entry.lists}`,
  ];
}
