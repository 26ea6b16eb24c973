// What a route collector would record of a simulated network in which links are cut.
import type { Hops } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import type { Link } from "../chain/evidence/finding.js";
import { type Micros, SECOND } from "../chain/time.js";
import { EventQueue } from "./event-queue.js";
import { internetShape } from "./experiments/topology.js";
import { Network, type RouterListener } from "./network.js";
import { type Random, seededRandom } from "./random.js";
import { type Action, asesOf, scenarioSchema } from "./scenario.js";
import { SIMULATION_START } from "./world.js";

const MRAI: Micros = 30 * SECOND;
/** Before the first cut, and from each cut to its repair and on to the next. */
const PAUSE: Micros = 1200 * SECOND;
const CHURN = { every: 20 * SECOND, longestAbsence: 300 * SECOND };
const IGNORED: RouterListener = {
  session() {},
  received() {},
  offer() {},
  tableReceived() {},
  bestPath() {},
  changed() {},
};

export interface CollectorOptions {
  readonly seed: number;
  readonly ases: number;
  readonly vantagePoints: number;
  /** The share of ASes that originate a prefix. */
  readonly originating: number;
  readonly rounds: number;
  readonly cutsAtOnce: number;
  /** Meanwhile origins keep withdrawing their prefixes for a while. */
  readonly churn: boolean;
}

export interface Recording {
  /** As `bgpdump -m` prints it: a table dump, then updates. */
  readonly lines: string[];
  /** Only links that a vantage point is using are cut, as others would leave no trace. */
  readonly cuts: { readonly link: Link; readonly at: Micros; readonly until: Micros }[];
}

const pick = <T>(items: readonly T[], random: Random): T | undefined =>
  items[Math.floor(random() * items.length)];

function lineOf(
  time: Micros,
  what: "A" | "W" | "B",
  route: { as: number; prefix: Prefix; hops: Hops | null },
): string {
  const { as, prefix, hops } = route;
  const peer = `10.${as >> 16}.${(as >> 8) & 255}.${as & 255}`;
  const head = [
    what === "B" ? "TABLE_DUMP2" : "BGP4MP",
    Math.floor(time / SECOND),
    what,
    peer,
    as,
    prefix,
  ];
  return [...head, ...(hops ? [hops.join(" "), "IGP"] : [])].join("|");
}

export function record(options: CollectorOptions): Recording {
  const random = seededRandom(options.seed);
  const links = internetShape(options.ases, random);
  const ases = asesOf({ links });
  const origins = ases
    .filter(() => random() < options.originating)
    .map((as) => ({ as, prefix: `20.${as >> 8}.${as & 255}.0/24` }));
  const peers = new Set<number>();
  while (peers.size < Math.min(options.vantagePoints, ases.length))
    peers.add(pick(ases, random) ?? 0);

  const { lines, cuts }: Recording = { lines: [], cuts: [] };
  const queue = new EventQueue(SIMULATION_START);
  const changed: RouterListener["changed"] = ({ time, as, prefix, to: hops }) => {
    if (lines.length > 0 && peers.has(as))
      lines.push(lineOf(time, hops ? "A" : "W", { as, prefix, hops }));
  };
  const scenario = {
    ...scenarioSchema.parse({ links: [[1, 2]], origins: [{ as: 1, prefix: "192.0.2.0/24" }] }),
    links,
  };
  const network = new Network(scenario, {
    mrai: MRAI,
    queue,
    random,
    listener: { ...IGNORED, changed },
  });
  const later = (time: Micros, action: Action): void => queue.at(time, () => network.apply(action));
  const routes = (): { as: number; prefix: Prefix; hops: Hops }[] =>
    [...peers].flatMap((as) =>
      origins.flatMap(({ prefix }) => {
        const hops = network.bestPath(as, prefix);
        return hops ? { as, prefix, hops } : [];
      }),
    );

  for (const origin of origins) network.apply({ kind: "originate", ...origin });
  queue.runUntil(SIMULATION_START + PAUSE);
  for (const route of routes()) lines.push(lineOf(queue.now, "B", route));
  const end = queue.now + (2 * options.rounds + 1) * PAUSE;
  for (let at = queue.now; options.churn && at < end; at += 2 * CHURN.every * random()) {
    const origin = pick(origins, random);
    if (!origin) break;
    later(at, { kind: "withdraw", ...origin });
    later(at + CHURN.longestAbsence * random(), { kind: "originate", ...origin });
  }
  for (let round = 0; round < options.rounds; round++) {
    queue.runUntil(SIMULATION_START + (2 * round + 2) * PAUSE + MRAI * random());
    const used = new Set(
      routes().flatMap(({ hops }) =>
        hops.slice(1).map((as, i) => [as, hops[i] ?? 0].sort((a, b) => a - b).join()),
      ),
    );
    for (let left = options.cutsAtOnce; left > 0 && used.size > 0; left--) {
      const name = pick([...used], random) ?? "";
      used.delete(name);
      const [a = 0, b = 0] = name.split(",").map(Number);
      cuts.push({ link: [a, b], at: queue.now, until: queue.now + PAUSE });
      later(queue.now, { kind: "cut", ends: [a, b] });
      later(queue.now + PAUSE, { kind: "restore", ends: [a, b] });
    }
  }
  queue.runUntil(end + PAUSE);
  return { lines, cuts };
}
