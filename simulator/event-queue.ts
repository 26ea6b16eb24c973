import type { Micros } from "../chain/time.js";

interface Event {
  readonly time: Micros;
  /** Breaks ties, so that events of one time run in the order that they were planned. */
  readonly order: number;
  readonly run: () => void;
}

const precedes = (a: Event, b: Event): boolean => (a.time - b.time || a.order - b.order) < 0;

/** Virtual time: a binary heap of what is to happen. */
export class EventQueue {
  private readonly heap: Event[] = [];
  private planned = 0;

  constructor(public now: Micros) {}

  at(time: Micros, run: () => void): void {
    const event = { time: Math.max(this.now, Math.round(time)), order: this.planned++, run };
    let at = this.heap.length;
    for (let parent; at > 0 && (parent = this.heap[(at - 1) >> 1]) && precedes(event, parent);) {
      this.heap[at] = parent;
      at = (at - 1) >> 1;
    }
    this.heap[at] = event;
  }

  /** Runs every event up to `time`, unless `stop` says otherwise first. */
  runUntil(time: Micros, stop: () => boolean = () => false): void {
    for (let next = this.heap[0]; next && next.time <= time; next = this.heap[0]) {
      if (stop()) return;
      this.removeFirst();
      this.now = next.time;
      next.run();
    }
    if (time !== Infinity) this.now = Math.max(this.now, time);
  }

  private removeFirst(): void {
    const last = this.heap.pop();
    if (!last || this.heap.length === 0) return;
    let at = 0;
    for (;;) {
      const [left, right] = [this.heap[2 * at + 1], this.heap[2 * at + 2]];
      const child = left && right && precedes(right, left) ? right : left;
      if (!child || precedes(last, child)) break;
      this.heap[at] = child;
      at = 2 * at + (child === left ? 1 : 2);
    }
    this.heap[at] = last;
  }
}
