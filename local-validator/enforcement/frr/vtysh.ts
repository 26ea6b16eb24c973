import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { errorCode } from "../../../chain/durable-file.js";

const SILENCE_MS = 30_000;
const KEPT_CHARACTERS = 300;

export interface VtyshCommand {
  readonly vtysh: readonly string[];
  /** Where it runs. */
  readonly folder: string;
}

interface Call {
  readonly mark: string;
  readonly onLine: (line: string) => void;
  readonly done: (error?: Error) => void;
}

/** One vtysh, kept open: starting it takes longer than writing a filter does. One call at a time. */
export class Vtysh {
  private readonly child: ChildProcessWithoutNullStreams;
  private call: Call | null = null;
  private calls = 0;
  private failure: Error | null = null;
  private complaint = "";

  constructor({ vtysh: [program = "", ...args], folder }: VtyshCommand, daemons: "bgpd" | "all") {
    // Detached, so that Ctrl-C leaves it to us to clear the entries.
    const child = (this.child = spawn(
      program,
      daemons === "all" ? args : [...args, "-d", daemons],
      {
        env: { ...process.env, VTYSH_HISTFILE: "/dev/null", VTYSH_PAGER: "cat", TERM: "dumb" },
        cwd: folder,
        detached: true,
      },
    ));
    child.stdin.on("error", () => undefined);
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      this.complaint = (this.complaint + text).slice(-KEPT_CHARACTERS);
      // It would connect again by itself, to a bgpd that has lost what we wrote.
      if (this.complaint.includes("closing connection")) this.close("bgpd has gone away");
    });
    createInterface({ input: child.stdout }).on("line", (line) => {
      if (this.call && /^%.*Unknown command/.test(line) && line.includes(this.call.mark))
        this.call.done();
      else this.call?.onLine(line);
    });
    child.once("error", (error) => {
      const cause = errorCode(error) === "ENOENT" ? "there is no such program" : error.message;
      this.close(`cannot run ${program}: ${cause}`);
    });
    child.once("close", (status) =>
      this.close(`${program} ended: ${this.complaint.trim() || `status ${status ?? "unknown"}`}`),
    );
  }

  /** Hands over each line of the output. It ends where a command that we made up is refused. */
  async read(commands: readonly string[], onLine?: (line: string) => void): Promise<void> {
    if (this.failure) throw this.failure;
    const silence = setTimeout(
      () => this.close(`vtysh has not answered for ${SILENCE_MS / 1000} s`),
      SILENCE_MS,
    );
    const mark = `rsct-mark-${++this.calls}`;
    await new Promise<void>((resolve, reject) => {
      this.call = {
        mark,
        onLine: (line) => {
          silence.refresh();
          onLine?.(line);
        },
        done: (error) => {
          clearTimeout(silence);
          this.call = null;
          if (error) reject(error);
          else resolve();
        },
      };
      this.child.stdin.write(`${[...commands, mark].join("\n")}\n`);
    });
  }

  /** Throws if FRR refuses the commands. Those after the refused one have been run too. */
  async run(commands: readonly string[], onLine?: (line: string) => void): Promise<void> {
    const refusals: string[] = [];
    await this.read(commands, (line) => {
      if (line.startsWith("%") && refusals.length < 3) refusals.push(line.slice(1).trim());
      onLine?.(line);
    });
    if (refusals.length > 0) throw new Refusal(`FRR says: ${refusals.join("; ")}`);
  }

  close(reason = "vtysh was closed"): void {
    this.failure ??= new Error(reason);
    this.call?.done(this.failure);
    this.child.kill("SIGKILL");
    // A wrapper such as sudo may not pass the signal on, but the end of the input gets through.
    for (const stream of [this.child.stdin, this.child.stdout, this.child.stderr]) stream.destroy();
    this.child.unref();
  }
}

/** The router is there, and will not do this. */
export class Refusal extends Error {}
