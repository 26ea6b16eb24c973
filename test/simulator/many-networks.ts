import { expect, it } from "vitest";
import { HARDSHIPS } from "./random-networks.js";
import { trials } from "./trial.js";

export const FIRST_SEED = Number(process.env.RSCT_FIRST_SEED ?? 1000);
export const SEEDS = Number(process.env.RSCT_SEEDS ?? 200);

/** Each of two test files takes half of the hardships, so that two cores share the work. */
export function agreeWithOracle(half) {
  for (const [i, hardship] of Object.keys(HARDSHIPS).entries()) {
    if (i % 2 !== half) continue;
    it(`${3 * SEEDS} random networks agree with the oracle ${hardship}`, () => {
      const { faults, ...totals } = trials(hardship, FIRST_SEED + i * SEEDS, SEEDS);
      console.log(hardship, JSON.stringify(totals));
      expect(faults).toEqual([]);
      expect(Math.min(totals.oscillating, totals.cuts)).toBeGreaterThanOrEqual(0.9 * SEEDS);
    });
  }
}
