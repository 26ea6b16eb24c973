import type { Incident } from "../incidents/incident.js";

export interface Alert {
  /** The same each time that this alert is tried, so that a receiver can tell a repeat. */
  readonly id: string;
  readonly event: "opened" | "ended" | "test";
  readonly time: string;
  /** The host that sends it. */
  readonly source: string;
  /** The incident's id when it opened. It pairs the two alerts, even if that id has changed. */
  readonly key: string;
  readonly incident: Incident;
  /** On an end that is only the end of our keeping the incident. */
  readonly untracked?: true;
}

/** Somewhere that alerts go. */
export interface Destination {
  /** For logs, so without any secret. */
  readonly name: string;
  /** Finds its queue again after a restart. */
  readonly key: string;
  /** It keeps what is open in memory alone, and makes one alert of repeats. */
  readonly isForgetful: boolean;
  send(alert: Alert, signal: AbortSignal): Promise<void>;
}

export class DeliveryError extends Error {
  constructor(
    message: string,
    /** `isFinal`: the receiver refuses this very alert, and may well take the next. */
    readonly hints: { readonly isFinal?: boolean; readonly retryAfterMs?: number },
  ) {
    super(message);
  }
}

/** It names only numbers that are reserved for documentation (RFC 5398, RFC 5737). */
export function testAlert(source: string, now: Date): Alert {
  const [time, id] = [now.toISOString(), `test-${now.getTime()}`];
  const incident: Incident = {
    id,
    kind: "link-failure",
    link: [64496, 64497],
    confidence: "proven",
    start: time,
    end: null,
    tokens: 0,
    prefixCount: 1,
    prefixes: ["192.0.2.0/24"],
    ases: [],
    summary: `This is a test alert from RSCTchain on ${source}. Nothing has failed.`,
  };
  return { id, event: "test", time, source, key: id, incident };
}
