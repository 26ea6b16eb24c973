import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Request } from "cosmjs-types/tendermint/abci/types";
import { FormatError } from "../../../bgp/bytes.js";
import type { AbciAnswer } from "./abci-server.js";

export type FromThread =
  { id: number; request: Request } | { problem: string } | { listening: true };

/** With no answer, the connection is closed. */
export interface ToThread {
  id: number;
  answer: AbciAnswer | null;
}

export interface AbciHandlers {
  answer(request: Request): Promise<AbciAnswer>;
  /** A FormatError is the connection's fault. Any other means that we cannot go on. */
  onError(error: unknown): void;
}

/**
 * Serves ABCI from a second thread, for one run of the engine. While a write to us is blocked,
 * CometBFT 0.38 spins on a 20 ns timer, so its sockets must be read even when this thread is busy.
 */
export class AbciRelay {
  private readonly underWay = new Set<Promise<void>>();

  private constructor(
    private readonly worker: Worker,
    private readonly handlers: AbciHandlers,
  ) {
    worker.on("message", (message: FromThread) => this.receive(message));
    worker.on("error", (error) => handlers.onError(error));
  }

  static async listen(socketPath: string, handlers: AbciHandlers): Promise<AbciRelay> {
    const worker = new Worker(new URL("./abci-thread.js", import.meta.url), {
      workerData: socketPath,
    });
    await once(worker, "message");
    return new AbciRelay(worker, handlers);
  }

  /** Waits for the requests that are under way. */
  async close(): Promise<void> {
    await this.worker.terminate();
    await Promise.all(this.underWay);
  }

  private receive(message: FromThread): void {
    if ("problem" in message) this.handlers.onError(new FormatError(message.problem));
    if (!("request" in message)) return;
    const reply = (answer: AbciAnswer | null): void => {
      this.underWay.delete(done);
      this.worker.postMessage({ id: message.id, answer } satisfies ToThread);
    };
    const done = this.handlers.answer(message.request).then(reply, (error: unknown) => {
      reply(null);
      this.handlers.onError(error);
    });
    this.underWay.add(done);
  }
}
