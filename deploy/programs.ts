// Finding, running and ending other programs.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const SYSTEM_FOLDERS = ["/usr/sbin", "/sbin"];
const COMMAND_TIMEOUT_MS = 60_000;
const STOP_GRACE_MS = 5000;

/** A file that comes with the package, such as "deploy/Dockerfile". */
export function packageFile(path: string): string {
  const here = fileURLToPath(new URL("..", import.meta.url));
  return join(existsSync(join(here, "package.json")) ? here : join(here, ".."), path);
}

export function findProgram(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter), ...SYSTEM_FOLDERS];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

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
