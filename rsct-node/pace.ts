import type { Micros } from "../chain/time.js";

const BUSY_ROUTES = 1000;

/** Notices bursts of routes. During one, either feed may run far behind the other. */
export class Pace {
  private periodStart = 0;
  private count = 0;
  private burst = { start: 0, end: 0 };

  constructor(private readonly period: Micros) {}

  note(now: Micros): void {
    if (now - this.periodStart >= this.period) [this.periodStart, this.count] = [now, 0];
    if (++this.count < BUSY_ROUTES) return;
    if (this.periodStart > this.burst.end) this.burst.start = this.periodStart;
    this.burst.end = now + this.period;
  }

  /** When the burst under way began, or null if the feeds are calm. */
  burstSince(now: Micros): Micros | null {
    return now < this.burst.end ? this.burst.start : null;
  }
}
