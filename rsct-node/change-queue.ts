import { nextAs } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import { type Micros, MILLISECOND } from "../chain/time.js";
import { explain, type Explanation, JITTER } from "./explain.js";
import type { Route } from "./observation.js";
import type { OfferTable } from "./offers.js";
import { Pace } from "./pace.js";
import type { RouteChange } from "./route-change.js";

/** From the first, best paths should wait until BMP has caught up. At the second, we decide. */
const PENDING = { crowded: 20_000, most: 250_000 };
/**
 * How many lags a change waits for its explanation: as a rule, at most during a burst, and in a
 * crowd while BMP is silent. A busy FRR sends Peer Down seconds after the first withdrawals.
 */
const PATIENCE = { calm: 2, busy: 30, crowded: 10 };

/** A best path, or the lack of one. */
export interface Held {
  route: Route | null;
  readonly since: Micros;
  /** BMP events up to this time led to it. Null if it came with a table transfer. */
  spentUntil: Micros | null;
}

interface Pending {
  readonly before: Held;
  readonly after: Held;
  readonly earliest: Micros;
  readonly notBefore: Micros;
}

/** Holds best-path changes, in order for each prefix, until BMP explains them or time is up. */
export class ChangeQueue {
  /** Whether there is a BMP feed to wait for. */
  monitored = false;
  readonly pace: Pace;
  private readonly pending = new Map<
    Prefix,
    { changes: Pending[]; triedAt: Micros; retryAt: Micros }
  >();
  private size = 0;
  private isMonitorUnread = false;

  /** @param lag How far one feed may trail the other when both are calm. */
  constructor(
    private readonly as: number,
    private readonly offers: OfferTable,
    private readonly lag: Micros,
    private readonly emit: (change: RouteChange, now: Micros) => void,
  ) {
    this.pace = new Pace(lag);
  }

  get isWaiting(): boolean {
    return this.size > 0;
  }

  get isCrowded(): boolean {
    return this.size > PENDING.crowded;
  }

  /** @param hold How long the change must stand before it is believed. */
  add(prefix: Prefix, before: Held, after: Held, hold: Micros): void {
    const now = after.since;
    const burst = Math.max(this.pace.burstSince(now) ?? now, now - PATIENCE.busy * this.lag);
    const change = { before, after, earliest: burst - this.lag, notBefore: now + hold };
    const queue = this.pending.get(prefix);
    if (!queue && this.decide(prefix, change, now, this.size >= PENDING.most)) return;
    if (queue) queue.changes.push(change);
    else this.pending.set(prefix, { changes: [change], triedAt: now, retryAt: now + JITTER });
    if (++this.size > PENDING.most) this.retry(prefix, now, true);
  }

  /** @param final Decide now, with what is known. */
  retry(prefix: Prefix, now: Micros, final = false): void {
    const queue = this.pending.get(prefix);
    if (!queue) return;
    for (let first = queue.changes[0]; first; first = queue.changes[0]) {
      if (!this.decide(prefix, first, now, final)) {
        // News from BMP brings its own retry. These are for what only time can settle.
        queue.triedAt = now;
        queue.retryAt = now + Math.min(this.lag / 2, Math.max(JITTER, now - first.after.since));
        return;
      }
      queue.changes.shift();
      this.size--;
    }
    this.pending.delete(prefix);
  }

  retryAll(now: Micros, final = false): void {
    for (const prefix of this.pending.keys()) this.retry(prefix, now, final);
  }

  advance(now: Micros, isMonitorUnread: boolean): void {
    this.isMonitorUnread = isMonitorUnread;
    const patience = this.patienceAt(now);
    const isBusy = this.isCrowded || this.pace.burstSince(now) !== null;
    for (const [prefix, { changes, retryAt, triedAt }] of this.pending) {
      if (now < retryAt) continue;
      const since = changes[0]?.after.since ?? 0;
      // Thousands wait during a burst, and past JITTER only the end of the wait can settle them.
      const isIdle = isBusy && triedAt - since >= JITTER && now - since < patience;
      if (!isIdle) this.retry(prefix, now);
    }
  }

  /** Drops the changes that were still being held: they turned out to be the end of a feed. */
  retractHeld(): void {
    for (const [prefix, queue] of this.pending) {
      const last = queue.changes.at(-1);
      if (!last || last.notBefore === last.after.since) continue;
      queue.changes.pop();
      this.size--;
      if (queue.changes.length === 0) this.pending.delete(prefix);
    }
  }

  private patienceAt(now: Micros): Micros {
    if (this.isMonitorUnread || this.pace.burstSince(now) !== null) return this.lag * PATIENCE.busy;
    return this.lag * (this.isCrowded ? PATIENCE.crowded : PATIENCE.calm);
  }

  private decide(prefix: Prefix, change: Pending, now: Micros, forced: boolean): boolean {
    const { before, after, earliest } = change;
    const waited = now - after.since;
    const busy = this.pace.burstSince(now) !== null;
    const overdue = waited >= this.patienceAt(now);
    const held = change.notBefore > after.since && (now < change.notBefore || busy);
    if (held && !forced && !overdue) return false;

    // A path from a transfer was chosen from all that was on offer, unless it was about to change.
    const settledAt = before.since - (after.since - before.since > 2 * JITTER ? 0 : this.lag);
    const explanation = explain({
      prefix,
      from: before.route,
      to: after.route,
      time: after.since,
      spentUntil: before.spentUntil ?? before.since - this.lag,
      earliest: before.spentUntil === null ? Math.max(earliest, settledAt) : earliest,
      waited,
      final: forced || overdue || (!this.monitored && waited >= JITTER),
      offers: this.offers.offersFor(prefix),
      sessionsTo: (as) => this.offers.sessionsTo(as),
    });
    if (!explanation) return false;
    after.spentUntil = explanation.event ?? Math.max(before.spentUntil ?? 0, earliest);
    const [from, to] = [before.route?.hops ?? null, after.route?.hops ?? null];
    const { cause, better } = explanation;
    const time = this.timeOf(change, explanation);
    this.emit({ time, as: this.as, prefix, from, to, cause, better }, now);
    return true;
  }

  /**
   * All that one failure moved gets that failure's time, and a path over the link gets a time
   * before it. Otherwise a feed that trails would make it look as if the link had come back.
   */
  private timeOf({ after, earliest }: Pending, { cause, event }: Explanation): Micros {
    const time = after.since;
    if (cause === "link-down") return event ?? time;
    const neighbour = nextAs(after.route?.hops ?? null);
    const sessions = neighbour === null ? [] : this.offers.sessionsTo(neighbour);
    const downAt = Math.max(...sessions.map((s) => (s.upAt === null ? 0 : (s.downAt ?? Infinity))));
    return downAt > earliest && downAt <= time ? downAt - MILLISECOND : time;
  }
}
