// A scenario's policies in FRR's language. Only numbers and canonical prefixes get into it.
import type { Hops } from "../../bgp/path.js";
import { familyOf } from "../../bgp/prefix.js";
import { SECOND } from "../../chain/time.js";
import { isUnpaid, LOCAL_PREF, localPrefAt, neighboursOf } from "../../simulator/policy.js";
import type { Action, Scenario } from "../../simulator/scenario.js";
import { BGP_PORT, BMP_PORT, type RouterPlan } from "./plan.js";

const FAMILIES = ["ipv4", "ipv6"] as const;

/** Every policy that an AS will have is there from the start, so that a change is one command. */
function importMapOf(scenario: Scenario, change: Action | null): string {
  return `IN-${scenario.events.findIndex((event) => event === change) + 1}`;
}

function importMap(
  name: string,
  entries: readonly [pattern: string, localPref: number][],
  called: string | undefined,
): string[] {
  return [
    ...entries.flatMap(([pattern, localPref], i) => [
      `bgp as-path access-list ${name}-${i} permit ${pattern}`,
      `route-map ${name} permit ${i + 1}`,
      ` match as-path ${name}-${i}`,
      ` set local-preference ${localPref}`,
      ...(called === undefined ? [] : [` call ${called}`]),
    ]),
    `route-map ${name} deny 65535`,
  ];
}

function policies(scenario: Scenario, as: number, called: string | undefined): string[] {
  const prependsOf = (hop: number): number =>
    scenario.prepends.findLast((p) => p.as === hop)?.times ?? 0;
  const ranked = (paths: readonly Hops[]): [string, number][] =>
    paths.map((hops, i) => {
      const received = hops
        .slice(1)
        .flatMap((hop) => new Array<number>(prependsOf(hop) + 1).fill(hop));
      return [`^${received.join("_")}$`, localPrefAt(i)];
    });
  const neighbours = [...(neighboursOf(scenario).get(as) ?? [])];
  const paths = scenario.ranks.findLast((rank) => rank.as === as)?.paths;
  const byRelation = neighbours.map(([other, relation]): [string, number] => [
    `^${other}_`,
    LOCAL_PREF[relation ?? "none"],
  ]);
  const prepend =
    prependsOf(as) > 0 ? [` set as-path prepend${` ${as}`.repeat(prependsOf(as))}`] : [];
  return [
    ...importMap(importMapOf(scenario, null), paths ? ranked(paths) : byRelation, called),
    ...scenario.events.flatMap((event) =>
      event.kind === "rank" && event.as === as
        ? importMap(importMapOf(scenario, event), ranked(event.paths), called)
        : [],
    ),
    "bgp as-path access-list PAID permit ^$",
    ...neighbours.flatMap(([other, relation]) =>
      isUnpaid(relation) ? [] : `bgp as-path access-list PAID permit ^${other}_`,
    ),
    ...["route-map OUT-ALL permit 1", ...prepend],
    ...["route-map OUT-PAID permit 1", " match as-path PAID", ...prepend],
  ];
}

/** @param called A route-map that every accepting entry of the import policies is to call. */
export function bgpdConfig(
  scenario: Scenario,
  { as, id, links, toNode }: RouterPlan,
  called?: string,
): string {
  const relations = neighboursOf(scenario).get(as);
  const node = toNode?.far.ipv4;
  const forNode = (...lines: string[]): string[] => (node === undefined ? [] : lines);
  return [
    ...policies(scenario, as, called),
    `router bgp ${as}`,
    ` bgp router-id ${id}`,
    " no bgp ebgp-requires-policy",
    " no bgp network import-check",
    " bgp bestpath compare-routerid",
    " coalesce-time 0",
    " neighbor PEERS peer-group",
    " neighbor PEERS timers connect 1",
    ...links.flatMap(({ far }) => [
      ` neighbor ${far.ipv4} remote-as ${far.as ?? 0}`,
      ` neighbor ${far.ipv4} peer-group PEERS`,
      ` neighbor ${far.ipv4} advertisement-interval ${Math.round((scenario.mrai ?? 0) / SECOND)}`,
    ]),
    ...forNode(
      ` neighbor ${node ?? ""} remote-as ${as}`,
      ` neighbor ${node ?? ""} port ${BGP_PORT}`,
      ` neighbor ${node ?? ""} timers connect 1`,
    ),
    ...FAMILIES.flatMap((family) => [
      ` address-family ${family} unicast`,
      "  neighbor PEERS activate",
      "  neighbor PEERS soft-reconfiguration inbound",
      `  neighbor PEERS route-map ${importMapOf(scenario, null)} in`,
      ...links.map(({ far }) => {
        const map = isUnpaid(relations?.get(far.as ?? 0)) ? "OUT-PAID" : "OUT-ALL";
        return `  neighbor ${far.ipv4} route-map ${map} out`;
      }),
      ...forNode(`  neighbor ${node ?? ""} activate`),
      " exit-address-family",
    ]),
    ...forNode(
      " bmp targets rsct",
      ...FAMILIES.flatMap((family) =>
        ["pre", "post"].map((view) => `  bmp monitor ${family} unicast ${view}-policy`),
      ),
      `  bmp connect ${node ?? ""} port ${BMP_PORT} min-retry 100 max-retry 1000`,
    ),
    "",
  ].join("\n");
}

/** Zebra puts addresses back when a link comes up again, which the kernel does not for IPv6. */
export function zebraConfig({ links, toNode }: RouterPlan): string {
  return [...links, ...(toNode ? [toNode] : [])]
    .map(
      ({ near }) =>
        `interface ${near.device}\n ip address ${near.ipv4}/30\n ipv6 address ${near.ipv6}/64\n`,
    )
    .join("");
}

/** The vtysh commands for an event at one router. */
export function commandsFor(scenario: Scenario, action: Extract<Action, { as: number }>): string[] {
  const inFamily = (family: string, command: string): string[] => [
    `address-family ${family} unicast`,
    command,
    "exit-address-family",
  ];
  const changes =
    action.kind === "rank"
      ? FAMILIES.flatMap((family) =>
          inFamily(family, `neighbor PEERS route-map ${importMapOf(scenario, action)} in`),
        )
      : inFamily(
          `ipv${familyOf(action.prefix)}`,
          `${action.kind === "withdraw" ? "no " : ""}network ${action.prefix}`,
        );
  return ["configure terminal", `router bgp ${action.as}`, ...changes];
}
