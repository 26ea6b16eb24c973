import { countUpTo } from "../../chain/binding.js";
import { type Micros, MILLISECOND } from "../../chain/time.js";
import type { ChainToken } from "../../chain/token.js";
import type { Case } from "./incident.js";
import { Tally } from "./tally.js";

/** The latest marks are never thinned, so that tokens a little out of order fall into place. */
const EXACT_MARKS = 16;

export interface Down {
  readonly ts: Micros;
  readonly token: ChainToken;
  readonly tally: Tally;
  incident: Case | null;
}

export interface Use {
  readonly ts: Micros;
  readonly token: ChainToken;
  readonly tally?: undefined;
  /** An incident's end rests on it. */
  needed: boolean;
}

/** What one router saw of one failure. */
export interface Outage {
  readonly timeline: LinkTimeline;
  readonly downs: readonly [Down, ...Down[]];
  /** The router's first path over the link after that. */
  recovery: Use | null;
}

/**
 * A path over a link that had just failed, which a trailing feed showed late. Its node gives the
 * `0-` token that follows the very next time, and a real return would have been a `0+`.
 */
function isEcho(use: Use, next: Down | Use | undefined): boolean {
  return next?.tally !== undefined && use.token.sc !== "0+" && next.ts - use.ts < MILLISECOND;
}

/** Where a log gives many changes one time, the microseconds order only those of one prefix. */
function isSameInstant(down: Down, mark: Down | Use): boolean {
  return mark.ts - down.ts < MILLISECOND && mark.token.prefix !== down.token.prefix;
}

/** When one router reported a link down, and when it used it, by that router's own clock. */
export class LinkTimeline {
  private marks: (Down | Use)[] = [];
  private thinAt = 2 * EXACT_MARKS;

  addUse(token: ChainToken): void {
    // An update that moves many prefixes at once says no more than its first token does.
    const last = this.marks.at(-1);
    if (last?.ts === token.ts && last.token.sc === token.sc && !last.tally) return;
    this.insert({ ts: token.ts, token, needed: false });
  }

  addDown(token: ChainToken): void {
    let down = this.downAt(token.ts);
    if (down?.ts !== token.ts) {
      this.insert((down = { ts: token.ts, token, tally: new Tally(), incident: null }));
    }
    down.tally.addPrefix(token.prefix);
  }

  /** The mark that stands for a `0-` token of this time. */
  downAt(ts: Micros): Down | undefined {
    for (let i = countUpTo(this.marks, ts) - 1; i >= 0; i--) {
      const mark = this.marks[i];
      if (mark?.tally) return mark;
      if (mark && mark.ts < ts) break;
    }
    return undefined;
  }

  outages(): Outage[] {
    const outages: (Outage & { downs: Down[] })[] = [];
    for (const mark of this.marks) {
      const last = outages.at(-1);
      if (last?.recovery && isEcho(last.recovery, mark)) last.recovery = null;
      const open = last?.recovery === null ? last : undefined;
      const unordered = last && isSameInstant(last.downs[0], mark) ? last : undefined;
      const joined = open ?? unordered;
      if (mark.tally && joined) joined.downs.push(mark);
      else if (mark.tally) outages.push({ timeline: this, downs: [mark], recovery: null });
      else if (open && (!unordered || mark.token.sc === "0+")) {
        open.recovery = mark;
        mark.needed = true;
      }
    }
    return outages;
  }

  usesAfter(ts: Micros): Use[] {
    return this.marks.slice(countUpTo(this.marks, ts)).filter((mark) => !mark.tally);
  }

  forgetUpTo(ts: Micros): void {
    this.marks.splice(0, countUpTo(this.marks, ts));
  }

  /** Keeps only the marks that set outages apart. Their incidents must be known by now. */
  thin(): void {
    if (this.marks.length < this.thinAt) return;
    const kept: (Down | Use)[] = [];
    const old = this.marks.slice(0, -EXACT_MARKS);
    for (const [i, mark] of old.entries()) {
      const previous = kept.at(-1);
      const next = this.marks[i + 1];
      if (mark.tally) {
        if (previous?.tally) mark.tally.moveTo(previous.tally);
        else kept.push(mark);
      } else if (!isEcho(mark, next) && (mark.needed || previous?.tally || next?.tally)) {
        kept.push(mark);
      }
    }
    this.marks = [...kept, ...this.marks.slice(-EXACT_MARKS)];
    this.thinAt = kept.length + 2 * EXACT_MARKS;
  }

  get isCrowded(): boolean {
    return this.marks.length >= this.thinAt;
  }

  private insert(mark: Down | Use): void {
    // A use in the very microsecond of a failure came before it.
    const at = countUpTo(this.marks, mark.tally ? mark.ts : mark.ts - 1);
    if (at === this.marks.length) this.marks.push(mark);
    else this.marks.splice(at, 0, mark);
  }
}
