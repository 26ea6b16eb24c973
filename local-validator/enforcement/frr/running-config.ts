// What a router's configuration holds of our route-map, and how it uses it.
import { parseAsNumber } from "../../../bgp/as-number.js";
import type { Vtysh } from "./vtysh.js";

/** In the name of every list that we make, after the route-map's own. */
export const LIST_MARK = "-auto-";

export interface FoundEntry {
  /** As "route-map RSCT deny 10". */
  readonly head: string;
  readonly sequence: number;
  readonly lines: string[];
}

export interface Found {
  readonly entries: FoundEntry[];
  /** Each as "ip prefix-list NAME", "ipv6 prefix-list NAME" or "bgp as-path access-list NAME". */
  readonly lists: Set<string>;
  /** How commands name each BGP instance: [] for the default one, or as ["vrf", "red"]. */
  readonly tables: string[][];
  /** Of those instances, and of their confederation. */
  readonly ases: number[];
  isCalled: boolean;
  /** A neighbour, a redistribution or the like names it as its own policy. */
  isAttached: boolean;
  keepsReceivedRoutes: boolean;
}

export async function readRunningConfig(vtysh: Vtysh, routeMap: string): Promise<Found> {
  const uses = { isCalled: false, isAttached: false, keepsReceivedRoutes: false };
  const found: Found = { entries: [], lists: new Set(), tables: [], ases: [], ...uses };
  let entry: FoundEntry | null = null;
  await vtysh.run(["show running-config"], (line) => {
    const words = line.trim().split(" ");
    const [, as] = /^(?:router bgp| bgp confederation identifier) ([\d.]+)/.exec(line) ?? [];
    if (as) found.ases.push(parseAsNumber(as));
    if (line.startsWith(" ")) {
      entry?.lines.push(line.trim());
      if (words[0] === "description") return;
      found.isCalled ||= words[0] === "call" && words[1] === routeMap;
      found.isAttached ||= words.some(
        (word, i) => word === routeMap && words[i - 1]?.endsWith("-map"),
      );
      found.keepsReceivedRoutes ||= words.includes("soft-reconfiguration");
      return;
    }
    if (line.startsWith("router bgp "))
      found.tables.push(["vrf", "view"].includes(words[3] ?? "") ? words.slice(3, 5) : []);
    const isOurs = words[0] === "route-map" && words[1] === routeMap;
    entry = isOurs ? { head: line.trim(), sequence: Number(words[3]), lines: [] } : null;
    if (entry) found.entries.push(entry);
    const [list, name] =
      /^(?:ip(?:v6)? prefix-list|bgp as-path access-list) (\S+)/.exec(line) ?? [];
    if (list && name?.startsWith(routeMap + LIST_MARK)) found.lists.add(list);
  });
  return found;
}

/** What keeps our entries from working well, with the cure; or null. */
export function warningFor(found: Found, routeMap: string): string | null {
  if (!found.isCalled && !found.isAttached)
    return `nothing uses route-map ${routeMap}; add "call ${routeMap}" to your inbound ones`;
  if (found.keepsReceivedRoutes) return null;
  return 'with no "soft-reconfiguration inbound", neighbours resend all at each action';
}

/** The entries that bgpd is using, each as "deny 10 LIST LIST", then "match", "set" or "call" for each further clause. */
export async function readEntries(vtysh: Vtysh, routeMap: string): Promise<string[]> {
  const entries: string[][] = [];
  let section: string | undefined;
  await vtysh.read([`show route-map ${routeMap}`], (line) => {
    const head = /^ (permit|deny), sequence (\d+)/.exec(line);
    if (head) entries.push(head.slice(1));
    if (!line.startsWith("   ")) section = /^ +(Match|Set|Call) clause/.exec(line)?.[1];
    else if (section) {
      const [, list] = /^ +(?:as-path|ip(?:v6)? address prefix-list) (\S+)$/.exec(line) ?? [];
      entries.at(-1)?.push(list ?? section.toLowerCase());
    }
  });
  return entries.map((words) => words.join(" "));
}

/** An entry whose list has been taken away still looks whole, and matches nothing. */
export async function haveLines(vtysh: Vtysh, lists: readonly string[]): Promise<boolean> {
  if (lists.length === 0) return true;
  let lines = 0;
  await vtysh.read(
    lists.map((name) => `show bgp as-path-access-list ${name}`),
    (line) => (lines += Number(/^ +permit /.test(line))),
  );
  return lines === lists.length;
}
