import { type ChildProcess, spawn, type StdioOptions } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { execute, findProgram, stopProcess } from "../programs.js";

const PREFIX = "rsct-lab-";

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
