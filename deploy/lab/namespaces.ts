import { type ChildProcess, spawn, type StdioOptions } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findProgram } from "./requirements.js";

const PREFIX = "rsct-lab-";
const COMMAND_TIMEOUT_MS = 60_000;
const STOP_GRACE_MS = 5000;

/** Runs a program to its end. Detached, so that Ctrl-C reaches only us and we can clean up. */
export async function execute(
  program: string,
  args: readonly string[],
  input = "",
): Promise<string> {
  const child = spawn(findProgram(program) ?? program, args, {
    detached: true,
    timeout: COMMAND_TIMEOUT_MS,
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk: Buffer) => (output += chunk.toString()));
  }
  child.stdin.on("error", () => undefined).end(input);
  const [status] = (await once(child, "close")) as [number | null];
  if (status === 0) return output;
  throw new Error(`${[program, ...args].join(" ")} failed: ${output.trim()}`);
}

export function hasExited(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

export async function stopProcess(child: ChildProcess, signal: NodeJS.Signals): Promise<void> {
  if (hasExited(child) || child.pid === undefined) return;
  const insist = setTimeout(() => child.kill("SIGKILL"), STOP_GRACE_MS);
  child.kill(signal);
  await once(child, "exit");
  clearTimeout(insist);
}

/** Network namespaces, the processes in them and a scratch folder, all named after our process. */
export class Namespaces {
  readonly folder = mkdtempSync(join(tmpdir(), `${PREFIX}${process.pid}-`));
  private readonly names: string[] = [];
  private readonly processes: ChildProcess[] = [];

  /** Clears away what a lab left that was killed outright. */
  static async removeAbandoned(): Promise<void> {
    const isAbandoned = (name: string): boolean => {
      const owner = new RegExp(`^${PREFIX}(\\d+)-\\w{6}(-\\w+)?$`).exec(name)?.[1];
      return owner !== undefined && !existsSync(`/proc/${owner}`);
    };
    const listed = (await execute("ip", ["netns", "list"]))
      .split("\n")
      .map((line) => line.split(" ")[0] ?? "");
    for (const name of listed.filter(isAbandoned)) {
      const pids = (await execute("ip", ["netns", "pids", name])).match(/^\d+$/gm) ?? [];
      for (const pid of pids) if (existsSync(`/proc/${pid}`)) process.kill(Number(pid), "SIGKILL");
      await execute("ip", ["netns", "delete", name]);
    }
    for (const name of readdirSync(tmpdir()).filter(isAbandoned)) {
      rmSync(join(tmpdir(), name), { recursive: true, force: true });
    }
  }

  nameOf(label: string): string {
    return `${this.folder.slice(this.folder.lastIndexOf(PREFIX))}-${label}`;
  }

  async add(label: string): Promise<void> {
    const name = this.nameOf(label);
    await execute("ip", ["netns", "add", name]);
    this.names.push(name);
    // Duplicate address detection would keep each IPv6 address unusable for a second.
    const setting = "/proc/sys/net/ipv6/conf/default/accept_dad";
    if (existsSync(setting)) await execute("ip", ["netns", "exec", name, "tee", setting], "0");
    await this.ip(label, ["link set lo up"]);
  }

  async ip(label: string, commands: readonly string[]): Promise<void> {
    await execute("ip", ["-netns", this.nameOf(label), "-batch", "-"], `${commands.join("\n")}\n`);
  }

  start(label: string, command: readonly string[], stdio: StdioOptions): ChildProcess {
    const args = ["netns", "exec", this.nameOf(label), ...command];
    const child = spawn(findProgram("ip") ?? "ip", args, { stdio, detached: true });
    this.processes.push(child);
    return child;
  }

  async destroy(): Promise<void> {
    await Promise.all(this.processes.map((child) => stopProcess(child, "SIGKILL")));
    const deletions = this.names.splice(0).map((name) => `netns delete ${name}\n`);
    try {
      if (deletions.length > 0) await execute("ip", ["-force", "-batch", "-"], deletions.join(""));
    } finally {
      rmSync(this.folder, { recursive: true, force: true });
    }
  }
}
