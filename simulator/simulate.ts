import { type Micros, MILLISECOND, SECOND } from "../chain/time.js";
import type { Incident } from "../local-validator/incidents/incident.js";
import { Validator } from "../local-validator/validator.js";
import { NodeGroup } from "../rsct-node/node-group.js";
import type { RsctNode } from "../rsct-node/node.js";
import type { RouteChange } from "../rsct-node/route-change.js";
import { EventQueue } from "./event-queue.js";
import { Network } from "./network.js";
import { seededRandom } from "./random.js";
import { asesOf, durationOf, type Scenario, timelineOf } from "./scenario.js";
import { SimulatedFeeds } from "./simulated-feeds.js";

/** RFC 4271 §10 suggests it, and the paper uses it. */
export const DEFAULT_MRAI: Micros = 30 * SECOND;
/** Fixed, so that a seed gives the same tokens and ids on any day. */
export const SIMULATION_START: Micros = Date.UTC(2026, 0, 1) * MILLISECOND;
export const MAX_SIMULATED_UPDATES = 5_000_000;
const BATCH_INTERVAL: Micros = 20 * MILLISECOND;

export interface SimulationOptions {
  readonly seed: number;
  readonly onChange?: (change: RouteChange) => void;
  readonly onBatch?: (batch: Uint8Array) => void;
}

export interface Simulation {
  /** Whether routing had come to rest at the end. */
  readonly settled: boolean;
  /** It stopped early, at the limit on updates. */
  readonly cutShort: boolean;
  readonly duration: Micros;
  readonly updates: number;
  readonly tokens: number;
  readonly incidents: Incident[];
  readonly validator: Validator;
}

/** Runs a scenario in virtual time, through real nodes, real signatures and a real validator. */
export function simulate(scenario: Scenario, options: SimulationOptions): Simulation {
  const { conditions, mrai = DEFAULT_MRAI } = scenario;
  const queue = new EventQueue(SIMULATION_START);
  // Apart, so that other conditions leave the routing of a seed as it was.
  const [random, routing] = [seededRandom(~options.seed), seededRandom(options.seed)];
  const ases = asesOf(scenario);
  const outsiders = new Set(scenario.outsiders);
  const group = NodeGroup.throwaway(ases.filter((as) => !outsiders.has(as)));
  const validator = new Validator(group.members);

  const due = new Set<RsctNode>();
  const publish = (node: RsctNode): void => {
    due.delete(node);
    for (const { bytes: batch } of node.sign()) {
      options.onBatch?.(batch);
      for (let copies = random() < conditions.duplicates ? 2 : 1; copies > 0; copies--) {
        queue.at(queue.now + conditions.ledgerDelay * random(), () =>
          validator.acceptBatches([batch]),
        );
      }
    }
  };
  const onTokens = (node: RsctNode): void => {
    if (!due.has(node)) queue.at(queue.now + BATCH_INTERVAL, () => publish(node));
    due.add(node);
  };
  const listener = new SimulatedFeeds(group.nodes, {
    queue,
    random,
    conditions,
    onTokens,
    ...options,
  });
  const network = new Network(scenario, { mrai, queue, random: routing, listener });

  const planned = durationOf(scenario, mrai, Math.max(40, 2 * Math.min(ases.length, 64)));
  for (const event of timelineOf(scenario)) {
    queue.at(SIMULATION_START + event.at, () => network.halted || network.apply(event));
  }
  const isOverLimit = (): boolean => network.updates >= MAX_SIMULATED_UPDATES;
  queue.runUntil(SIMULATION_START + planned, isOverLimit);
  const [end, settled] = [queue.now, network.isSettled];
  // Tokens that are still on their way belong to the result.
  network.halted = true;
  queue.runUntil(Infinity);
  return {
    settled,
    cutShort: isOverLimit(),
    duration: end - SIMULATION_START,
    updates: network.updates,
    tokens: validator.counts.tokens,
    // Nothing more will happen in a network at rest, so what ends by silence has ended.
    incidents: validator.incidents.list(settled ? Infinity : end).incidents.reverse(),
    validator,
  };
}
