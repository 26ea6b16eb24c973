import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../bgp/bytes.js";
import { errorCode } from "../../chain/durable-file.js";
import type { Log } from "../../chain/log.js";
import type { AlertStore, Queued } from "./alert-store.js";
import { type Alert, DeliveryError, type Destination } from "./alert.js";

const MAX_QUEUED = 10_000;
const TIMEOUT_MS = 10_000;
const RETRY_MS = { first: 500, most: 60_000, asked: 600_000 };
const TRIES_IF_FINAL = 3;
/** To cut a request off at shutdown would send it again after the start. */
const CLOSE_GRACE_MS = 3000;

/** One try. Its error says in plain words what went wrong. */
export async function sendOnce(
  destination: Destination,
  alert: Alert,
  stop = new AbortController(),
): Promise<void> {
  const timer = setTimeout(() => stop.abort(), TIMEOUT_MS);
  try {
    await destination.send(alert, stop.signal);
  } catch (error) {
    if (stop.signal.aborted) throw new DeliveryError(`no answer within ${TIMEOUT_MS / 1000} s`, {});
    throw errorCode(error) === "ECONNREFUSED"
      ? new DeliveryError("nothing listens there", {})
      : error;
  } finally {
    clearTimeout(timer);
  }
}

/** Sends one destination its alerts in order, each until it is taken. */
export class Delivery {
  readonly counts = { sent: 0, dropped: 0 };
  problem: string | null = null;
  private readonly queue: Queued[] = [];
  /** They go only while the queue is empty, and are not stored. */
  private reminders: Alert[] = [];
  private readonly closing = new AbortController();
  private attempt = new AbortController();
  private running: Promise<void> | null = null;

  constructor(
    readonly destination: Destination,
    private readonly store: AlertStore,
    private readonly log: Log,
  ) {}

  get waiting(): number {
    return this.queue.length;
  }

  add(queued: Queued): void {
    this.store.setQueued(queued, true);
    this.reminders = [];
    // The first may be on its way.
    for (const oldest of this.queue.push(queued) > MAX_QUEUED ? this.queue.splice(1, 1) : [])
      this.drop(oldest, `${MAX_QUEUED} are waiting`);
    this.running ??= this.run();
  }

  /** Tells a forgetful receiver again of what is open. */
  remind(alerts: Alert[]): void {
    if (this.running || alerts.length === 0) return;
    this.reminders = alerts;
    this.running = this.run();
  }

  async close(): Promise<void> {
    this.closing.abort();
    const grace = setTimeout(() => this.attempt.abort(), CLOSE_GRACE_MS);
    await this.running;
    clearTimeout(grace);
  }

  private async run(): Promise<void> {
    const { signal } = this.closing;
    for (let alert; !signal.aborted && (alert = this.reminders.pop());)
      if (await this.send(alert)) break;
    await this.save();
    for (let first, tries = 1; (first = this.queue[0]) && !signal.aborted; tries++) {
      const failure = await this.send(first.alert);
      if (!failure) this.counts.sent++;
      if (!failure || (failure.hints.isFinal && tries >= TRIES_IF_FINAL)) {
        if (failure) this.drop(first, failure.message);
        this.store.setQueued(first, false);
        this.queue.shift();
        tries = 0;
        await this.save();
        continue;
      }
      const asked = Math.min(failure.hints.retryAfterMs ?? 0, RETRY_MS.asked);
      const wait = Math.max(asked, Math.min(RETRY_MS.first * 2 ** (tries - 1), RETRY_MS.most));
      await sleep(wait, undefined, { signal }).catch(() => undefined);
    }
    this.running = null;
  }

  private async send(alert: Alert): Promise<DeliveryError | null> {
    const { destination, log } = this;
    try {
      await sendOnce(destination, alert, (this.attempt = new AbortController()));
    } catch (error) {
      if (this.problem === null && !this.closing.signal.aborted)
        log.warn(`cannot alert the ${destination.name}, and will try again: ${messageOf(error)}`);
      this.problem = messageOf(error);
      return error instanceof DeliveryError ? error : new DeliveryError(this.problem, {});
    }
    if (this.problem !== null) log.info(`the ${destination.name} takes alerts again`);
    this.problem = null;
    return null;
  }

  private drop(queued: Queued, cause: string): void {
    this.store.setQueued(queued, false);
    this.counts.dropped++;
    this.log.warn(`alert ${queued.alert.id} is not sent to the ${this.destination.name}: ${cause}`);
  }

  /** With a full disk, an alert that may be repeated is better than none. */
  private save(): Promise<void> {
    return this.store
      .save()
      .catch((error: unknown) => this.log.warn(`cannot save the alerts: ${messageOf(error)}`));
  }
}
