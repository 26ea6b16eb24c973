// One network under one scheme. A seed gives every scheme the same routing until one of them acts.
import { type Micros, MILLISECOND, SECOND } from "../../chain/time.js";
import { seededRandom } from "../random.js";
import { type Action, asesOf, type Scenario, timelineOf } from "../scenario.js";
import { SIMULATION_START, World } from "../world.js";
import { InBandCauses } from "./in-band.js";

export const SCHEMES = ["bgp", "stableBgp", "rsctchain"] as const;
export type Scheme = (typeof SCHEMES)[number];
export type ByScheme<T> = Readonly<Record<Scheme, T>>;

export const SCHEME_NAMES: ByScheme<string> = {
  bgp: "BGP",
  stableBgp: "stableBGP",
  rsctchain: "RSCTchain",
};

/** Later than any verdict could still come, or any timer run. */
const CALM = { rounds: 2, time: 15 * SECOND };
const MAX_ROUNDS = 1000;
const STEP: Micros = 500 * MILLISECOND;

export interface Conditions {
  readonly mrai: Micros;
  readonly withdrawals: Scenario["withdrawals"];
  /** The most that a batch takes from its node to the validators. */
  readonly ledgerDelay: Micros;
}

export interface Outcome {
  /** From the event to the last update. */
  readonly seconds: number;
  readonly updates: number;
  /** The ASes that have a route afterwards. */
  readonly routed: number;
}

export function bySchemes<T>(make: (scheme: Scheme) => T): ByScheme<T> {
  return { bgp: make("bgp"), stableBgp: make("stableBgp"), rsctchain: make("rsctchain") };
}

export function meanOf(outcomes: readonly Outcome[]): Outcome {
  const mean = (name: keyof Outcome): number =>
    outcomes.reduce((sum, each) => sum + each[name], 0) / outcomes.length;
  return { seconds: mean("seconds"), updates: mean("updates"), routed: mean("routed") };
}

export class Trial {
  readonly world: World;
  private readonly ases: readonly number[];

  /** The scenario's `outsiders` take no part. It has one prefix, and its events are left out. */
  constructor(
    private readonly scenario: Scenario,
    scheme: Scheme,
    private readonly options: Conditions & { readonly seed: number },
  ) {
    const { mrai, withdrawals, ledgerDelay, seed } = options;
    this.ases = asesOf(scenario);
    const enforce = scheme === "rsctchain";
    const conditions = { ...scenario.conditions, ledgerDelay };
    let inBand: InBandCauses | null = null;
    this.world = new World(
      {
        ...scenario,
        mrai,
        withdrawals,
        conditions,
        outsiders: enforce ? scenario.outsiders : [...this.ases],
      },
      { seed, enforce, onAnyChange: (change) => inBand?.changed(change) },
    );
    const outsiders = new Set(scenario.outsiders);
    const { network, queue } = this.world;
    if (scheme === "stableBgp")
      inBand = new InBandCauses(network, queue, (as) => !outsiders.has(as));
    this.world.plan(timelineOf({ ...scenario, events: [] }));
  }

  /** The updates so far at the end of each MRAI interval. */
  watch(rounds: number): number[] {
    const { queue, network } = this.world;
    return Array.from({ length: rounds + 1 }, (_, round) => {
      if (round > 0) queue.runUntil(SIMULATION_START + round * this.options.mrai);
      return network.updates;
    });
  }

  /** Lets the network settle, changes it, and lets it settle again. */
  measure(action: Action): Outcome {
    const { queue, network } = this.world;
    this.settle();
    const [start, updates] = [queue.now, network.updates];
    // So that what a scheme did before does not change the jitter from here on.
    this.world.routing = seededRandom(this.options.seed + 2 ** 31);
    network.apply(action);
    this.settle();
    const seconds = Math.max(0, network.lastUpdateAt - start) / SECOND;
    return { seconds, updates: network.updates - updates, routed: this.routed };
  }

  get routed(): number {
    const prefix = this.scenario.origins[0]?.prefix ?? "";
    return this.ases.filter((as) => this.world.network.bestPath(as, prefix)).length;
  }

  private settle(): void {
    const { queue, network } = this.world;
    const { mrai, ledgerDelay } = this.options;
    const [start, calm] = [queue.now, CALM.rounds * mrai + CALM.time + 2 * ledgerDelay];
    while (!network.isSettled || queue.now < Math.max(start, network.lastUpdateAt) + calm) {
      if (queue.now > start + MAX_ROUNDS * calm) throw new Error("the network does not settle");
      queue.runUntil(queue.now + Math.max(STEP, mrai));
    }
  }
}
