/** Runs pieces of work one after another. Callers bound how many are waiting. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<T>(work: () => T | Promise<T>): Promise<T> {
    const done = this.last.then(work);
    this.last = done.catch(() => undefined);
    return done;
  }

  /** Resolves once all that was asked for so far has ended, well or not. */
  async finished(): Promise<void> {
    await this.last;
  }
}
