import { type ChildProcess, spawn } from "node:child_process";
import { appendFileSync, renameSync, statSync } from "node:fs";
import { stopProcess } from "../programs.js";

const MAX_LOG_BYTES = 8 * 1024 * 1024;
const KEPT_CHARACTERS = 16_384;
const FROM_OUTSIDE = ["SIGKILL", "SIGTERM", "SIGINT", "SIGHUP"];

/**
 * The program takes the shell's place. A watcher stays behind, reading a pipe from us: when that
 * ends, as it does even if we are killed, it kills the whole process group.
 */
const TIED_TO_US = '(read -r _ <&3; kill -s KILL 0) >/dev/null 2>&1 & exec "$@" 3<&-';

export interface ChildOptions {
  readonly name: string;
  readonly command: readonly string[];
  readonly folder: string;
  readonly env?: Readonly<Record<string, string>>;
  /** Output that means that it has stopped working, though it still runs. */
  readonly brokenBy?: RegExp;
}

/** One program of an engine. It never outlives us, and logs to NAME.log in its folder. */
export class Child {
  /** Resolves with how it ended, and its last words. */
  readonly ended: Promise<string>;
  private readonly process: ChildProcess;
  private readonly logPath: string;
  private logged: number;
  private tail = "";

  constructor(private readonly options: ChildOptions) {
    const { name, command, folder, env } = options;
    this.logPath = `${folder}/${name}.log`;
    this.logged = statSync(this.logPath, { throwIfNoEntry: false })?.size ?? 0;
    const child = (this.process = spawn("/bin/sh", ["-c", TIED_TO_US, name, ...command], {
      cwd: folder,
      env: { ...process.env, ...env },
      stdio: ["ignore", "pipe", "pipe", "pipe"],
      detached: true,
    }));
    for (const stream of [child.stdout, child.stderr]) {
      stream?.setEncoding("utf8").on("data", (text: string) => this.record(text));
    }
    child.once("exit", () => child.stdio[3]?.destroy());
    this.ended = new Promise((resolve) => {
      child.once("error", (error) => resolve(`${name} cannot be run: ${error.message}`));
      child.once("close", (status, signal) => resolve(this.describeEnd(status, signal)));
    });
  }

  get pid(): number | undefined {
    return this.process.pid;
  }

  /** It did not fail by itself: someone killed it. */
  get wasKilled(): boolean {
    return (
      FROM_OUTSIDE.includes(this.process.signalCode ?? "") &&
      !this.options.brokenBy?.test(this.tail)
    );
  }

  async stop(): Promise<void> {
    await stopProcess(this.process, "SIGTERM");
    await this.ended;
  }

  private describeEnd(status: number | null, signal: string | null): string {
    const { name } = this.options;
    if (this.wasKilled) return `${name} was ended by ${signal ?? ""}`;
    const lines = this.tail.trim().split("\n");
    const telling = /^panic:|^ERROR:|CONSENSUS FAILURE|^[\w.]*(Error|Exception):|"s":"[EF]"/;
    const words = lines.findLast((line) => telling.test(line)) ?? lines.at(-1) ?? "";
    return `${name} stopped with status ${status ?? signal ?? ""}: ${words.slice(0, 400)} (see ${this.logPath})`;
  }

  private record(text: string): void {
    this.tail = (this.tail + text).slice(-KEPT_CHARACTERS);
    if (this.options.brokenBy?.test(text)) this.process.kill("SIGKILL");
    try {
      if (this.logged > MAX_LOG_BYTES) {
        this.logged = 0;
        renameSync(this.logPath, `${this.logPath}.old`);
      }
      appendFileSync(this.logPath, text);
      this.logged += text.length;
    } catch {
      // A full disk stops the ledger too, with a message of its own.
    }
  }
}
