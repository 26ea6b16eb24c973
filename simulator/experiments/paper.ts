// The paper's experiments: its Figure 7, and its Figure 8 with the link's return added.
import { SECOND } from "../../chain/time.js";
import { builtInScenario } from "../built-in.js";
import type { Scenario } from "../scenario.js";
import { SIMULATION_START } from "../world.js";
import { type ByScheme, bySchemes, type Conditions, meanOf, type Outcome, Trial } from "./trial.js";

export const SIZES = [4, 8, 12, 16, 20, 24, 28, 32];
const GADGET_ROUNDS = 20;
/** Long enough for holds to run out, so that the wheel returns. */
export const GADGET_HOURS = 6;

export type Seeded = Conditions & { readonly seeds: readonly number[] };

export interface GadgetResult {
  /** So far, at the end of each MRAI interval from 0. */
  readonly updates: number[];
  /** So far, after GADGET_HOURS. */
  readonly laterUpdates: number;
  /** In how many of the runs routing came to rest, and at what time on average. */
  readonly settled: number;
  readonly seconds: number | null;
  /** The fewest ASes that had a route at the end. */
  readonly routed: number;
}

export interface SizeResult {
  readonly size: number;
  readonly cut: ByScheme<Outcome>;
  readonly restore: ByScheme<Outcome>;
}

function scenarioOf(name: string, { mrai }: Conditions): Scenario {
  const scenario = builtInScenario(name, mrai);
  if (!scenario) throw new Error(`there is no scenario ${name}`);
  return scenario;
}

export function badGadget(options: Seeded): ByScheme<GadgetResult> {
  return bySchemes((scheme) => {
    const runs = options.seeds.map((seed) => {
      const trial = new Trial(scenarioOf("bad-gadget", options), scheme, { ...options, seed });
      const updates = trial.watch(GADGET_ROUNDS);
      const {
        routed,
        world: { network, queue },
      } = trial;
      const { isSettled, lastUpdateAt } = network;
      queue.runUntil(Math.max(queue.now, SIMULATION_START + GADGET_HOURS * 3600 * SECOND));
      return {
        updates,
        laterUpdates: network.updates,
        isSettled,
        seconds: (lastUpdateAt - SIMULATION_START) / SECOND,
        routed,
      };
    });
    const rested = runs.filter(({ isSettled }) => isSettled);
    return {
      updates: Array.from({ length: GADGET_ROUNDS + 1 }, (_, round) => {
        return runs.reduce((sum, { updates }) => sum + (updates[round] ?? 0), 0) / runs.length;
      }),
      laterUpdates: runs.reduce((sum, run) => sum + run.laterUpdates, 0) / runs.length,
      settled: rested.length,
      seconds:
        rested.length > 0
          ? rested.reduce((sum, run) => sum + run.seconds, 0) / rested.length
          : null,
      routed: Math.min(...runs.map(({ routed }) => routed)),
    };
  });
}

export function cliques(
  family: "clique" | "backup-clique",
  sizes: readonly number[],
  options: Seeded,
): SizeResult[] {
  return sizes.map((size) => {
    const scenario = scenarioOf(`${family}-${size}`, options);
    const runs = bySchemes((scheme) =>
      options.seeds.map((seed) => {
        const trial = new Trial(scenario, scheme, { ...options, seed });
        return scenario.events.map((event) => trial.measure(event));
      }),
    );
    const meanAt = (event: number): ByScheme<Outcome> =>
      bySchemes((scheme) => meanOf(runs[scheme].flatMap((outcomes) => outcomes[event] ?? [])));
    return { size, cut: meanAt(0), restore: meanAt(1) };
  });
}

/** How much less than BGP, as a share. Negative for more. */
export function saving(plain: number, other: number): number {
  return plain === 0 ? 0 : 1 - other / plain;
}

/** The mean of the savings after the cut, over the sizes from 8 on. */
export function meanSavings(
  results: readonly SizeResult[],
): ByScheme<{ seconds: number; updates: number }> {
  const counted = results.filter(({ size }) => size >= 8);
  return bySchemes((scheme) => {
    const mean = (of: "seconds" | "updates"): number =>
      counted.reduce((sum, { cut }) => sum + saving(cut.bgp[of], cut[scheme][of]), 0) /
      counted.length;
    return { seconds: mean("seconds"), updates: mean("updates") };
  });
}
