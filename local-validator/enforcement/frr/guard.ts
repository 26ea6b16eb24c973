// FRR cannot let an entry expire. So a second process clears ours if we die or hang.
import { type ChildProcess, spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { Log } from "../../../chain/log.js";
import type { FrrTarget } from "./clearing.js";

const HEARTBEAT_MS = 1000;

export interface GuardOrders {
  readonly targets: readonly FrrTarget[];
  readonly instance: string;
}

export class Guard {
  private child: ChildProcess | null = null;
  private readonly timer = setInterval(() => this.beat(), HEARTBEAT_MS);

  constructor(
    private readonly orders: GuardOrders,
    private readonly log: Log,
  ) {
    this.beat();
  }

  /** @param isClear If not, the guard has a try of its own. */
  close(isClear: boolean): void {
    clearInterval(this.timer);
    const { child } = this;
    this.child = null;
    if (isClear) child?.kill("SIGKILL");
    child?.stdin?.destroy();
  }

  private beat(): void {
    (this.child ??= this.start()).stdin?.write(".");
  }

  private start(): ChildProcess {
    const main = fileURLToPath(new URL("./guard-main.js", import.meta.url));
    const child = spawn(process.execPath, [main, JSON.stringify(this.orders)], {
      stdio: ["pipe", "ignore", "inherit"],
      detached: true,
    });
    const onEnd = (): void => {
      if (this.child !== child) return;
      this.child = null;
      this.log.warn("starting the guard of the route-maps again");
    };
    child.stdin.on("error", () => undefined);
    child.on("error", onEnd).on("exit", onEnd).unref();
    return child;
  }
}
