import type { Log } from "../../chain/log.js";
import { type Micros, MILLISECOND, SECOND, toIso } from "../../chain/time.js";
import { endOf, type Incident } from "../incidents/incident.js";
import type { IncidentEvent, IncidentRegistry } from "../incidents/registry.js";
import { counted } from "../narrate.js";
import type { AlertStore, Told } from "./alert-store.js";
import type { Alert, Destination } from "./alert.js";
import { Delivery } from "./delivery.js";

const MAX_ENDED = 50_000;
const MUTED_LOOK_EVERY: Micros = SECOND;

export interface AlerterParts {
  readonly incidents: IncidentRegistry;
  readonly store: AlertStore;
  readonly destinations: readonly Destination[];
  readonly source: string;
  readonly log: Log;
}

/** Many a wheel turns once and settles, so one is news only when it is persistent. */
const isWorthAlerting = (incident: Incident): boolean =>
  incident.kind !== "dispute-wheel" || incident.persistent;

/** One alert when an incident opens, and one when it ends. */
export class Alerter {
  readonly deliveries: readonly Delivery[];
  private readonly open = new Map<string, Incident>();
  /** Oldest first. */
  private readonly ended = new Set<string>();
  /** Open incidents that get their alert if their mute stops applying. */
  private readonly muted = new Set<string>();
  private mutedLookAt = 0;
  private seenUntil: Micros | null = null;
  private number: number;

  constructor(private readonly parts: AlerterParts) {
    const { store, destinations, log } = parts;
    const { told, queued } = store.atStart;
    this.deliveries = destinations.map((destination) => new Delivery(destination, store, log));
    for (const [key, { open }] of told) {
      if (open) this.open.set(key, open);
      else this.ended.add(key);
    }
    this.number = queued.at(-1)?.number ?? 0;
    let orphans = 0;
    for (const each of queued.splice(0)) {
      const delivery = this.deliveries.find(
        ({ destination }) => destination.key === each.destination,
      );
      if (delivery) delivery.add(each);
      else store.setQueued(each, false);
      orphans += Number(!delivery);
    }
    if (orphans > 0)
      log.warn(
        `dropped ${counted(orphans, "alert")} for destinations that the settings no longer name`,
      );
    told.clear();
  }

  /** Call it only while the validator is level. The first events are those of the whole ledger. */
  observe(events: readonly IncidentEvent[], now: Micros): void {
    const { incidents, store } = this.parts;
    // What ended before this is history. What ended while we were away is not.
    const since = this.seenUntil === null ? (store.atStart.seenUntil ?? now) : 0;
    for (const { incident } of events) {
      const isHistory = incident.end !== null && Date.parse(incident.end) * MILLISECOND < since;
      if (!isHistory) this.consider(incident, now);
    }
    if (Math.abs(now - this.mutedLookAt) >= MUTED_LOOK_EVERY) {
      this.mutedLookAt = now;
      for (const id of [...this.muted]) {
        this.muted.delete(id);
        const incident = incidents.get(id, now);
        if (incident?.end === null) this.consider(incident, now);
      }
    }
    for (const [key, opened] of this.open) {
      const source = incidents.caseOf(key);
      if (source && endOf(source, now) === null) continue;
      // One that is no longer kept must not be left firing.
      this.tell("ended", key, incidents.get(key, now) ?? { ...opened, end: toIso(now) }, now);
    }
    if (this.seenUntil === null || events.length > 0) {
      store.setSeenUntil(now);
      store.save().catch(() => undefined);
    }
    this.seenUntil = now;
  }

  async close(): Promise<void> {
    await Promise.all(this.deliveries.map((delivery) => delivery.close()));
    if (this.seenUntil !== null) this.parts.store.setSeenUntil(this.seenUntil);
    await this.parts.store.close();
  }

  private consider(incident: Incident, now: Micros): void {
    const ids = this.parts.incidents.aliasesOf(incident.id);
    if (!isWorthAlerting(incident) || ids.some((id) => this.open.has(id))) return;
    // One that has ended is opened again only by a late token that shows it to go on.
    if (incident.end !== null && ids.some((id) => this.ended.has(id))) return;
    if (incident.muted) this.muted.add(incident.id);
    else this.tell("opened", incident.id, incident, now);
  }

  private tell(event: "opened" | "ended", key: string, incident: Incident, now: Micros): void {
    const { store, source } = this.parts;
    const told: Told = { open: event === "opened" ? incident : null, at: now };
    store.setTold(key, told);
    store.setSeenUntil(now);
    if (told.open) {
      this.open.set(key, incident);
      this.ended.delete(key);
    } else {
      this.open.delete(key);
      this.ended.add(key);
    }
    for (const oldest of this.ended) {
      if (this.ended.size <= MAX_ENDED) break;
      this.ended.delete(oldest);
      store.setTold(oldest, null);
    }
    const alert: Alert = {
      id: `${key}-${event}-${now}`,
      event,
      time: toIso(now),
      source,
      key,
      incident,
    };
    const number = ++this.number;
    for (const delivery of this.deliveries)
      delivery.add({ destination: delivery.destination.key, number, alert });
  }
}
