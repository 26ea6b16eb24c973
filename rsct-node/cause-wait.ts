import { setTimeout as sleep } from "node:timers/promises";
import { nextAs } from "../bgp/path.js";
import { type Micros, MILLISECOND, SECOND } from "../chain/time.js";
import type { NodeGroup } from "./node-group.js";
import type { RouteChange } from "./route-change.js";

/** Several times what a batch takes to reach our mempool. */
const WAIT: Micros = 250 * MILLISECOND;
const POLL_MS = 5;
/** After a wait in vain: such a log's causes are not being sent, or not in time. */
const PAUSE: Micros = 10 * SECOND;
/** A bulk load is not held up. The tracer binds what lacks PT. */
const MAX_CHANGES = 100;

/** Holds a few logged changes back while their cause is on its way from another member. */
export class CauseWait {
  private pausedUntil: Micros = 0;

  constructor(
    private readonly group: NodeGroup,
    private readonly clock: () => Micros,
  ) {}

  async before(changes: readonly RouteChange[]): Promise<void> {
    const { group, clock } = this;
    if (changes.length > MAX_CHANGES || clock() < this.pausedUntil) return;
    const isLacking = (change: RouteChange): boolean => {
      const neighbour = nextAs(change.better || !change.from ? change.to : change.from);
      return (
        !group.nodeOf(neighbour ?? 0) && group.nodeOf(change.as)?.knowsCauseOf(change) === false
      );
    };
    const deadline = clock() + WAIT;
    while (changes.some(isLacking)) {
      if (clock() >= deadline) {
        this.pausedUntil = clock() + PAUSE;
        return;
      }
      await sleep(POLL_MS);
    }
  }
}
