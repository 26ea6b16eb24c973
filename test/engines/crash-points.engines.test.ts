// Both engines exit at the numbered point of their commit path that FAIL_TEST_INDEX names.
import { describe, expect, it, vi } from "vitest";
import { missingEngine } from "../../deploy/engines/install.js";
import { A, B, change } from "../support/consortium.js";
import { allCommit, expectOneLedger, localNetwork, PATIENCE } from "../support/members.js";
import { eventually, skipsFor } from "../support/programs.js";

/** Two at its own votes, then nine from storing the block to moving on. */
const POINTS_PER_BLOCK = 11;
/** The application has committed, and the engine has not yet saved its state. */
const AFTER_COMMIT = 7;
const POINTS = process.env.RSCT_ALL_CRASH_POINTS
  ? [...Array(POINTS_PER_BLOCK).keys()]
  : [AFTER_COMMIT];

for (const engine of ["cometbft", "bigchaindb"]) {
  describe.skipIf(skipsFor(missingEngine(engine)))(`${engine} comes back`, () => {
    it.each(POINTS)("from a crash at point %i of a block that holds a batch", async (point) => {
      const members = await localNetwork([A], engine);
      const [a] = members;
      // The first block is empty.
      vi.stubEnv("FAIL_TEST_INDEX", String(POINTS_PER_BLOCK + point));
      await a.start().finally(vi.unstubAllEnvs);
      await a.isStale(false);
      await a.send(change(1, null, [A, B], "+"));
      await eventually(() => expect(a.api.stderr).toMatch("fail-test"), PATIENCE);
      await a.api.stop().then(a.start);
      await a.send(change(2, [A, B], null, "link-down"));
      await allCommit(members, 2);
      await expectOneLedger(members, 2);
    });
  });
}
