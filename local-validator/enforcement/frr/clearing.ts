// Taking entries off a router without knowing which it has.
import { FAMILIES, type Family } from "../../../bgp/address.js";
import { LAST_SEQUENCE } from "./entries.js";
import { type Found, type FoundEntry, LIST_MARK, readRunningConfig } from "./running-config.js";
import { Vtysh, type VtyshCommand } from "./vtysh.js";

export interface FrrTarget extends VtyshCommand {
  readonly routeMap: string;
}

export function configure(vtysh: Vtysh, commands: readonly string[]): Promise<void> {
  return vtysh.run(["configure terminal", ...commands, "end"]);
}

/** FRR would do so by itself, but only after its route-map delay of 5 s. */
export function reapplyPolicy(vtysh: Vtysh, families: Iterable<Family>): Promise<void> {
  // It complains if a family has no neighbour.
  const commands = [...families].map((family) => `clear bgp ipv${family} unicast external soft in`);
  return vtysh.read(commands);
}

/**
 * Leaves the route-map with the one entry that permits all, and gives the entries that went.
 * @param only Takes away only what has this in its lists' names.
 */
export async function clear(
  vtysh: Vtysh,
  routeMap: string,
  { entries, lists, isAttached }: Found,
  only?: string,
): Promise<FoundEntry[]> {
  const has = (text: string, { lines }: FoundEntry): boolean => lines.some((l) => l.includes(text));
  const isForeign = (entry: FoundEntry): boolean =>
    !has(routeMap + LIST_MARK, entry) && (entry.lines.length > 0 || entry.head.includes(" deny "));
  if (isAttached && entries.some(isForeign)) {
    const cause = `route-map ${routeMap} is in use as a policy of your own, so it is left alone`;
    throw new Error(`${cause}; give "routeMap" a new name, and call that from it`);
  }
  const last = `route-map ${routeMap} permit ${LAST_SEQUENCE}`;
  const isLast = ({ head, lines }: FoundEntry): boolean => head === last && lines.length === 0;
  const gone = entries.filter((entry) => (only ? has(only, entry) : !isLast(entry)));
  const removal = (isOnLast: boolean): string[] =>
    gone.flatMap(({ head, sequence }) =>
      (sequence === LAST_SEQUENCE) === isOnLast ? `no ${head}` : [],
    );
  const commands = [
    ...removal(true),
    ...(entries.some(isLast) || (only && gone.length === 0) ? [] : [last, "exit"]),
    ...removal(false),
    ...[...lists].flatMap((list) => (list.includes(only ?? "") ? `no ${list}` : [])),
  ];
  if (commands.length > 0) await configure(vtysh, commands);
  if (gone.length > 0) await reapplyPolicy(vtysh, FAMILIES);
  return gone;
}

/** The same through a vtysh of its own. */
export async function clearRouter(target: FrrTarget, only?: string): Promise<FoundEntry[]> {
  const vtysh = new Vtysh(target);
  try {
    const found = await readRunningConfig(vtysh, target.routeMap);
    return await clear(vtysh, target.routeMap, found, only);
  } finally {
    vtysh.close();
  }
}
