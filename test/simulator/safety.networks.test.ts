import { expect, it } from "vitest";
import { FIRST_SEED, SEEDS } from "./many-networks.js";
import { safetyTrials, TROUBLES } from "./safety.js";

const COUNT = Math.ceil(SEEDS / 2);

it.each(Object.keys(TROUBLES).map((name, i) => [name, i]))(
  `enforcement does no harm in ${3 * COUNT} random networks with %s`,
  (trouble, i) => {
    const { faults, ...totals } = safetyTrials(trouble, FIRST_SEED + i * COUNT, COUNT);
    console.log(trouble, JSON.stringify(totals));
    expect(faults).toEqual([]);
    expect(totals.otherState).toBeLessThanOrEqual(Math.ceil(COUNT / 50));
    expect(totals.acted).toBeGreaterThan(COUNT);
  },
);
