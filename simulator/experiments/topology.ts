// Networks of customers, providers and peers: made up in the Internet's shape, or CAIDA's.
import { parseAsNumber } from "../../bgp/as-number.js";
import { FormatError, shown } from "../../bgp/bytes.js";
import { within } from "../../chain/schema.js";
import type { Random } from "../random.js";
import type { ScenarioLink } from "../scenario.js";

export const MAX_TOPOLOGY_LINKS = 1_000_000;

/**
 * A mesh of peers at the top, then transit ASes, then stubs. Each picks providers in proportion
 * to the customers that they have, which gives a few very large ones.
 */
const SHAPE = {
  top: 12,
  transitShare: 0.15,
  /** The chance of a further provider, each time. */
  moreProviders: { transit: 0.6, stub: 0.45 },
  mostProviders: 8,
  peersOfTransit: 3,
  stubsWithPeer: 0.15,
};

const linkOf = (a: number, b: number, relation: "customer" | "peer"): ScenarioLink => ({
  ends: [a, b],
  relation,
  delay: undefined,
});

/** The ASes are numbered from 1, and a provider has a lower number than its customers. */
export function internetShape(size: number, random: Random): ScenarioLink[] {
  const links: ScenarioLink[] = [];
  const lastTransit = Math.max(SHAPE.top, Math.round(size * SHAPE.transitShare));
  /** A transit AS is here once, and once more for each customer. */
  const tickets: number[] = [];
  const below = (count: number): number => Math.floor(random() * count);
  for (let as = 1; as <= size; as++) {
    const linked = new Set<number>();
    const link = (other: number, relation: "customer" | "peer"): void => {
      if (linked.has(other)) return;
      linked.add(other);
      links.push(linkOf(other, as, relation));
      if (relation === "customer") tickets.push(other);
    };
    const isTransit = as <= lastTransit;
    if (as <= SHAPE.top) {
      for (let other = 1; other < as; other++) link(other, "peer");
    } else {
      const more = SHAPE.moreProviders[isTransit ? "transit" : "stub"];
      do link(tickets[below(tickets.length)] ?? 1, "customer");
      while (linked.size < SHAPE.mostProviders && random() < more);
      const candidates = Math.min(as - 1, lastTransit) - SHAPE.top;
      const peers = isTransit ? SHAPE.peersOfTransit : Number(random() < SHAPE.stubsWithPeer);
      for (let i = 0; i < Math.min(peers, candidates); i++)
        link(SHAPE.top + 1 + below(candidates), "peer");
    }
    if (isTransit) tickets.push(as);
  }
  return links;
}

/** CAIDA's serial-1 or serial-2: `provider|customer|-1` and `peer|peer|0`, with anything after. */
export function parseAsRelationships(text: string, name: string): ScenarioLink[] {
  const links = new Map<string, ScenarioLink>();
  for (const [i, raw] of text.split(/\r\n|\r|\n/).entries()) {
    const line = raw.trim();
    if (line === "" || line.startsWith("#")) continue;
    within(`${name}:${i + 1}`, () => {
      const [first, second, kind] = line.split(/\s*\|\s*/);
      if (kind !== "-1" && kind !== "0")
        throw new FormatError(`expected provider|customer|-1 or peer|peer|0, found ${shown(line)}`);
      const [a, b] = [parseAsNumber(first), parseAsNumber(second)];
      if (a === b) throw new FormatError("a link needs two different ASes");
      const link = linkOf(a, b, kind === "0" ? "peer" : "customer");
      const pair = a < b ? `${a} ${b}` : `${b} ${a}`;
      const { relation, ends } = links.get(pair) ?? link;
      if (relation !== link.relation || (relation === "customer" && ends[0] !== a))
        throw new FormatError(`an earlier line gives AS${a} and AS${b} another relationship`);
      if (links.set(pair, link).size > MAX_TOPOLOGY_LINKS)
        throw new FormatError(`over the limit of ${MAX_TOPOLOGY_LINKS} links`);
    });
  }
  if (links.size === 0) throw new FormatError(`${name}: it has no links`);
  return [...links.values()];
}
