import { FormatError } from "../bgp/bytes.js";
import { samePath } from "../bgp/path.js";
import { keyOf } from "../chain/hashing.js";
import { within } from "../chain/schema.js";
import { type Micros, SECOND } from "../chain/time.js";
import type { Token } from "../chain/token.js";
import { Turns } from "../chain/turns.js";
import { parseChange } from "./change-log.js";
import { inOrder } from "./log-order.js";
import type { NodeGroup } from "./node-group.js";
import { SAME_INSTANT } from "./node.js";
import type { Publisher } from "./publisher.js";
import type { RouteChange } from "./route-change.js";

/** A wrong time far ahead would push every later token of that prefix after it. */
const MAX_AHEAD: Micros = 3600 * SECOND;

/** The Keys of those tokens that would survive a crash already. */
export type StoredAmong = (tokens: readonly Pick<Token, "key" | "ts">[]) => Promise<Set<string>>;

/** Signs and stores logged changes. Sending the same ones again stores nothing twice. */
export class LogIntake {
  private readonly turns = new Turns();

  constructor(
    private readonly group: NodeGroup,
    private readonly publisher: Publisher,
    private readonly storedAmong: StoredAmong,
  ) {}

  /** Checks the objects of a request. Throws a FormatError that names the first at fault. */
  parse(items: readonly unknown[], now: Micros): RouteChange[] {
    const changes = items.map((item, i) =>
      within(`change ${i}`, () => {
        const change = parseChange(item);
        if (!this.group.nodeOf(change.as)) {
          throw new FormatError(`as: no node here speaks for AS${change.as}; add it under "nodes"`);
        }
        if (change.time > now + MAX_AHEAD) throw new FormatError("time: it is over an hour ahead");
        return change;
      }),
    );
    return inOrder(changes);
  }

  /** Resolves, with the number of new tokens, once the changes would survive a crash. */
  store(changes: readonly RouteChange[]): Promise<number> {
    // One at a time, so that a request that is sent twice at once still finds its first copy.
    return this.turns.take(async () => {
      const fresh = await this.notYetStored(changes);
      const recorded = this.group.recordLog(fresh);
      await this.publisher.publish();
      return recorded;
    });
  }

  private async notYetStored(changes: readonly RouteChange[]): Promise<RouteChange[]> {
    const doubtful = new Map<RouteChange, string>();
    for (const change of changes) {
      const { as: un, prefix, to: np, time: ts } = change;
      const onRecord = this.group.nodeOf(un)?.timeOnRecord(prefix) ?? -1;
      if (ts <= onRecord) doubtful.set(change, keyOf({ un, prefix, np, ts }));
    }
    const stored = await this.storedAmong(
      [...doubtful].map(([{ time }, key]) => ({ key, ts: time })),
    );
    const again = this.returnsWithinInstant([...doubtful.keys()]);
    return changes.filter((change) => again.has(change) || !stored.has(doubtful.get(change) ?? ""));
  }

  /**
   * Going back to a path within one tick of the log's clock gives the Key of going there before.
   * Unlike a retry, such changes start at the path on record and end somewhere else.
   */
  private returnsWithinInstant(changes: readonly RouteChange[]): Set<RouteChange> {
    const runs = new Map<string, RouteChange[]>();
    for (const change of changes) {
      const { as, prefix, time } = change;
      if ((this.group.nodeOf(as)?.timeOnRecord(prefix) ?? 0) - time >= SAME_INSTANT) continue;
      const run = runs.get(`${as} ${prefix}`) ?? [];
      runs.set(`${as} ${prefix}`, run);
      run.push(change);
    }
    const isNew = (run: readonly RouteChange[]): boolean => {
      const [first, last] = [run[0], run.at(-1)];
      if (!first || !last) return false;
      const onRecord = this.group.nodeOf(first.as)?.pathOnRecord(first.prefix) ?? null;
      return samePath(first.from, onRecord) && !samePath(last.to, onRecord);
    };
    return new Set([...runs.values()].filter(isNew).flat());
  }
}
