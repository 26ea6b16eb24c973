import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../bgp/bytes.js";
import type { Log } from "../../chain/log.js";
import { Child, type ChildOptions } from "./child.js";

const BACKOFF_MS = { first: 200, most: 10_000 };
/** A run this long shows that the last failure is over. */
const HEALTHY_MS = 10_000;
const FIRST_TRIES = 3;
const READY_POLL_MS = 100;

/** One run of an engine's programs, from their start until one of them ends. */
export interface Run {
  readonly signal: AbortSignal;
  /** Starts a program, and resolves once `isReady` has. That may take as long as a replay does. */
  start(options: ChildOptions, isReady: () => Promise<unknown>): Promise<void>;
  /** Stops the programs, so that they are started again. */
  restart(reason: string): void;
}

export interface SupervisorOptions {
  readonly name: string;
  readonly log: Log;
  /** Starts the programs, the one that others depend on first. */
  readonly launch: (run: Run) => Promise<void>;
  /** Called after each run, once all its programs are gone. */
  readonly onDown: () => unknown;
  /** It has never come up, so its settings or files are at fault. */
  readonly onFailure: (error: Error) => void;
}

/** Keeps an engine's programs running, and restarts them together. */
export class Supervisor {
  private readonly stop = new AbortController();
  private readonly done: Promise<void>;
  private children: Child[] = [];
  private hasBeenUp = false;

  constructor(private readonly options: SupervisorOptions) {
    this.done = this.supervise();
  }

  get pids(): number[] {
    return this.children.flatMap(({ pid }) => pid ?? []);
  }

  async close(): Promise<void> {
    this.stop.abort();
    await this.done;
  }

  private async supervise(): Promise<void> {
    const { name, log, onFailure } = this.options;
    const { signal } = this.stop;
    for (let [wait, failures] = [BACKOFF_MS.first, 0]; ;) {
      const started = Date.now();
      const { reason, isOwnFault } = await this.runOnce();
      if (signal.aborted) return;
      if (!this.hasBeenUp && isOwnFault && ++failures >= FIRST_TRIES) {
        onFailure(new Error(`cannot start ${name}: ${reason}`));
        return;
      }
      if (Date.now() - started > HEALTHY_MS) wait = BACKOFF_MS.first;
      log.warn(`starting ${name} again: ${reason}`);
      const isStopped = await sleep(wait, false, { signal }).catch(() => true);
      if (isStopped) return;
      wait = Math.min(2 * wait, BACKOFF_MS.most);
    }
  }

  private async runOnce(): Promise<{ reason: string; isOwnFault: boolean }> {
    const run = new AbortController();
    const { signal } = run;
    const end = (reason: string, isOwnFault = false): void => run.abort({ reason, isOwnFault });
    const onStop = (): void => end("it was stopped");
    this.stop.signal.addEventListener("abort", onStop);
    const start: Run["start"] = async (options, isReady) => {
      signal.throwIfAborted();
      const child = new Child(options);
      this.children.push(child);
      void child.ended.then((how) => end(how, !child.wasKilled));
      while (
        !(await isReady().then(
          () => true,
          () => false,
        ))
      ) {
        await sleep(READY_POLL_MS, undefined, { signal });
      }
    };
    try {
      await this.options.launch({ signal, start, restart: end });
      this.hasBeenUp = true;
      this.options.log.info(`${this.options.name} is running as process ${this.pids.join(", ")}`);
      if (!signal.aborted) await once(signal, "abort");
    } catch (error) {
      end(messageOf(error), true);
    }
    this.stop.signal.removeEventListener("abort", onStop);
    for (const child of this.children.toReversed()) await child.stop();
    this.children = [];
    await this.options.onDown();
    return signal.reason as { reason: string; isOwnFault: boolean };
  }
}
