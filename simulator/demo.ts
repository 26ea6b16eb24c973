import { parseWith } from "../chain/schema.js";
import { type Micros, SECOND } from "../chain/time.js";
import type { RsctNode } from "../rsct-node/node.js";
import { BAD_GADGET, mesh } from "./built-in.js";
import { EventQueue } from "./event-queue.js";
import { Network } from "./network.js";
import { seededRandom } from "./random.js";
import { asesOf, scenarioSchema, timelineOf } from "./scenario.js";
import { SimulatedFeeds } from "./simulated-feeds.js";

const MRAI: Micros = SECOND / 2;
const FAILING_LINK = [65101, 65100] as const;
const FAILURE = { first: 3 * SECOND, lasts: 20 * SECOND, every: 60 * SECOND };

/** The bad gadget, and beside it a mesh whose link to an IPv6 origin fails once a minute. */
const scenario = parseWith(scenarioSchema, {
  links: [...BAD_GADGET.links, FAILING_LINK, ...mesh([65101, 65102, 65103, 65104])],
  origins: [...BAD_GADGET.origins, { as: 65100, prefix: "2001:db8::/32" }],
  ranks: BAD_GADGET.ranks,
});

export const DEMO_ASES: readonly number[] = asesOf(scenario);

/** Starts the demo's network on the given nodes. The result moves it on to a given time. */
export function startDemoNetwork(
  nodes: readonly RsctNode[],
  start: Micros,
  onTokens: () => void,
): (now: Micros) => void {
  const [queue, random] = [new EventQueue(start), seededRandom(1)];
  const { conditions } = scenario;
  const listener = new SimulatedFeeds(nodes, { queue, random, conditions, onTokens });
  const network = new Network(scenario, { mrai: MRAI, queue, random, listener });
  for (const event of timelineOf(scenario)) network.apply(event);
  const fail = (): void => {
    network.apply({ kind: "cut", ends: FAILING_LINK });
    queue.at(queue.now + FAILURE.lasts, () =>
      network.apply({ kind: "restore", ends: FAILING_LINK }),
    );
    queue.at(queue.now + FAILURE.every, fail);
  };
  queue.at(start + FAILURE.first, fail);
  return (now) => queue.runUntil(now);
}
