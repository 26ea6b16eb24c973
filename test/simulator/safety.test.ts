import { expect, it } from "vitest";
import { safetyTrials, TROUBLES } from "./safety.js";

// A sample, with other seeds for each trouble. `npm run test:networks` runs many more.
it.each(Object.keys(TROUBLES).map((name, i) => [name, i]))(
  "enforcement does no harm in random networks with %s",
  (trouble, i) => {
    const { faults, acted } = safetyTrials(trouble, 10 * i, 4);
    expect(faults).toEqual([]);
    expect(acted).toBeGreaterThan(3);
  },
);
