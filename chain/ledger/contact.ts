import { type Micros, SECOND } from "../time.js";

const IN_TOUCH_FOR: Micros = 5 * SECOND;

/** What we know of being level with the other members, and of their still making blocks. */
export class Contact {
  private confirmedAt: Micros | null = null;
  /** Since when a transaction has been waiting with no block at all. */
  private waitingSince: Micros | null = null;

  constructor(private readonly clock: () => Micros) {}

  /** A quorum is in reach, and we have its blocks. */
  get isInTouch(): boolean {
    const at = this.confirmed();
    return at !== null && this.clock() - at <= IN_TOUCH_FOR;
  }

  /** The latest time at which we had every block, and none was overdue. */
  get levelAt(): Micros | null {
    const at = this.confirmed();
    return at && Math.min(at, this.waitingSince ?? Infinity);
  }

  /** The engine has found that we had every block at that time. */
  confirm(at: Micros): void {
    this.confirmedAt = Math.max(this.confirmed() ?? 0, Math.min(at, this.clock()));
  }

  expectBlock(): void {
    this.waitingSince ??= this.clock();
  }

  blockCame(): void {
    this.waitingSince = null;
  }

  /** The engine has stopped, and its mempool is gone. */
  lose(): void {
    [this.confirmedAt, this.waitingSince] = [null, null];
  }

  /** A time that lies ahead is from before the clock was set back, and proves nothing now. */
  private confirmed(): Micros | null {
    if ((this.confirmedAt ?? 0) > this.clock()) this.confirmedAt = null;
    return this.confirmedAt;
  }
}
