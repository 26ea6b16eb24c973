import { describe, expect, it } from "vitest";
import { hasStableState, hasWheel, isTrueWheel, ORIGIN } from "./oracle.js";
import { HARDSHIPS } from "./random-networks.js";
import { trials } from "./trial.js";

// A sample, with other seeds for each hardship. `npm run test:networks` runs thousands.
it.each(Object.keys(HARDSHIPS).map((name, i) => [name, i]))(
  "random networks agree with the oracle %s",
  (hardship, i) => {
    const { faults, oscillating, cuts } = trials(hardship, 10 * i, 8);
    expect(faults).toEqual([]);
    expect(Math.min(oscillating, cuts)).toBeGreaterThan(3);
  },
);

describe("the oracle", () => {
  const ring = (size) => {
    const pivots = Array.from({ length: size }, (_, i) => ({
      as: i + 1,
      spoke: [i + 1, ORIGIN],
      preferred: [i + 1, ((i + 1) % size) + 1, ORIGIN],
    }));
    return {
      pivots,
      events: [],
      ranks: pivots.map(({ as, spoke, preferred }) => ({ as, paths: [preferred, spoke] })),
    };
  };

  it("knows that a ring of two has a stable state and a ring of three has none", () => {
    expect([ring(2), ring(3)].map(hasStableState)).toEqual([true, false]);
    expect([ring(2), ring(3)].map(hasWheel)).toEqual([true, true]);
  });

  it("rejects a wheel once one pivot yields, or if it runs the wrong way", () => {
    const network = ring(3);
    const wheel = { pivots: network.pivots, sequence: [1, 3, 2, 1] };
    expect(isTrueWheel(network, wheel)).toBe(true);
    expect(isTrueWheel(network, { ...wheel, sequence: [1, 2, 3, 1] })).toBe(false);
    network.ranks[1].paths.reverse();
    expect([isTrueWheel(network, wheel), hasWheel(network)]).toEqual([false, false]);
  });
});
