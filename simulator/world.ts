import { type Micros, MILLISECOND } from "../chain/time.js";
import type { TraceSettings } from "../local-validator/trace-settings.js";
import { Validator } from "../local-validator/validator.js";
import { NodeGroup } from "../rsct-node/node-group.js";
import type { RsctNode } from "../rsct-node/node.js";
import type { RouteChange } from "../rsct-node/route-change.js";
import { EventQueue } from "./event-queue.js";
import { Network } from "./network.js";
import { type Random, seededRandom } from "./random.js";
import { asesOf, type Scenario, type ScenarioEvent } from "./scenario.js";
import { SimulatedEnforcement } from "./simulated-enforcement.js";
import { SimulatedFeeds } from "./simulated-feeds.js";

/** Fixed, so that a seed gives the same tokens and ids on any day. */
export const SIMULATION_START: Micros = Date.UTC(2026, 0, 1) * MILLISECOND;
const BATCH_INTERVAL: Micros = 20 * MILLISECOND;

export interface WorldOptions {
  readonly seed: number;
  /** Whether members act on verdicts: all of them, or those listed. */
  readonly enforce?: boolean | readonly number[] | undefined;
  readonly settings?: TraceSettings;
  /** Of members, and of every AS. */
  readonly onChange?: (change: RouteChange) => void;
  readonly onAnyChange?: (change: RouteChange) => void;
  readonly onBatch?: (batch: Uint8Array) => void;
}

/** Simulated routers with real nodes, and one real validator that stands for each member's. */
export class World {
  readonly queue = new EventQueue(SIMULATION_START);
  readonly network: Network;
  readonly group: NodeGroup;
  readonly validator: Validator;
  /** Jitters timers and delays. */
  routing: Random;
  private readonly enforcement: SimulatedEnforcement | null;
  private readonly random: Random;
  private readonly due = new Set<RsctNode>();
  /** What waits for the ledger while that is down. */
  private outbox: Uint8Array[] | null = null;

  constructor(
    private readonly scenario: Scenario & { readonly mrai: Micros },
    private readonly options: WorldOptions,
  ) {
    const { queue } = this;
    const { conditions, mrai } = scenario;
    const { seed, enforce = false } = options;
    // Apart, so that other conditions leave the routing of a seed as it was.
    const random = (this.random = seededRandom(~seed));
    this.routing = seededRandom(seed);
    const outsiders = new Set(scenario.outsiders);
    const members = asesOf(scenario).filter((as) => !outsiders.has(as));
    this.group = NodeGroup.throwaway(members);
    const validator = (this.validator = new Validator(this.group.members, options.settings));
    const listener = new SimulatedFeeds(this.group.nodes, {
      ...{ queue, random, conditions, prePolicy: enforce !== false },
      ...options,
      onTokens: (node) => this.publishSoon(node),
    });
    const network = (this.network = new Network(scenario, {
      mrai,
      queue,
      random: () => this.routing(),
      listener,
    }));
    this.enforcement = enforce
      ? new SimulatedEnforcement(enforce === true ? members : enforce, {
          ...{ queue, random, network, validator },
          routerDelay: conditions.routerDelay,
          isLedgerUp: () => this.outbox === null,
        })
      : null;
  }

  /** A pivot is yielding, and its wheel can return. */
  get isHolding(): boolean {
    return this.enforcement?.isHolding ?? false;
  }

  plan(events: readonly ScenarioEvent[]): void {
    const { queue, network } = this;
    for (const event of events)
      queue.at(SIMULATION_START + event.at, () => network.halted || network.apply(event));
  }

  /** Stops routing where it is. Tokens that are on their way still arrive. */
  halt(): void {
    this.network.halted = true;
  }

  /** Meanwhile nodes queue their batches, and the validator goes stale. */
  setLedgerUp(isUp: boolean): void {
    const waiting = this.outbox ?? [];
    this.outbox = isUp ? null : waiting;
    if (isUp) this.validator.acceptBatches(waiting);
    this.enforcement?.wake();
  }

  publishSoon(node: RsctNode): void {
    if (!this.due.has(node))
      this.queue.at(this.queue.now + BATCH_INTERVAL, () => this.publish(node));
    this.due.add(node);
  }

  private publish(node: RsctNode): void {
    const { queue, random } = this;
    const { duplicates, ledgerDelay } = this.scenario.conditions;
    this.due.delete(node);
    for (const { bytes: batch } of node.sign()) {
      this.options.onBatch?.(batch);
      for (let copies = random() < duplicates ? 2 : 1; copies > 0; copies--)
        queue.at(queue.now + ledgerDelay * random(), () => this.commit(batch));
    }
  }

  private commit(batch: Uint8Array): void {
    if (this.outbox) this.outbox.push(batch);
    else this.validator.acceptBatches([batch]);
    this.enforcement?.wake();
  }
}
