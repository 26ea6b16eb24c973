import { EventEmitter, once } from "node:events";
import { setImmediate } from "node:timers/promises";
import type { LedgerStore } from "../chain/ledger/store.js";
import type { Log } from "../chain/log.js";
import type { Micros } from "../chain/time.js";
import type { Validator } from "./validator.js";

const HEARTBEAT_MS = 250;

export interface LocalFollowerOptions {
  readonly clock: () => Micros;
  readonly log: Log;
  readonly onError: (error: unknown) => void;
}

/** Gives a validator the blocks that are stored by now. Throws if it refuses a batch. */
export async function catchUp(validator: Validator, store: LedgerStore): Promise<void> {
  const { height } = store.head;
  // Lets a write that is about to begin do so, so that the disk works meanwhile.
  await setImmediate();
  while (validator.position.height < height) {
    const [refused] = validator.acceptBlock(await store.block(validator.position.height + 1));
    if (refused) throw refused;
  }
}

/** Feeds a validator from the ledger of its own process: what is stored, then each new block. */
export class LocalFollower {
  private readonly stop = new AbortController();
  private readonly progress = new EventEmitter().setMaxListeners(0);
  private readonly timer: NodeJS.Timeout;
  private readonly done: Promise<void>;

  constructor(
    private readonly validator: Validator,
    private readonly store: LedgerStore,
    private readonly options: LocalFollowerOptions,
  ) {
    this.timer = setInterval(() => this.beat(), HEARTBEAT_MS);
    this.beat();
    this.done = this.follow().catch((error: unknown) => {
      this.stop.abort();
      options.onError(error);
    });
  }

  /** Resolves once the validator has every block that is stored now, or has stopped. */
  async caughtUp(): Promise<void> {
    const { height } = this.store.head;
    const { signal } = this.stop;
    while (this.validator.position.height < height && !signal.aborted) {
      await once(this.progress, "block", { signal }).catch(() => undefined);
    }
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.stop.abort();
    await this.done;
  }

  private beat(): void {
    this.validator.ledgerReached(this.store.head.height, this.options.clock());
  }

  private async follow(): Promise<void> {
    const { validator, store } = this;
    for await (const block of store.follow(validator.position.height, this.stop.signal)) {
      for (const { message } of validator.acceptBlock(block))
        this.options.log.warn(`refused ${message}`);
      this.beat();
      this.progress.emit("block");
    }
  }
}
