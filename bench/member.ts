import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Agent, type IncomingMessage, request } from "node:http";
import { dirname, join } from "node:path";
import { json } from "node:stream/consumers";
import type { LocalMember } from "../deploy/local-network.js";
import { hasExited, packageFile, stopProcess } from "../deploy/programs.js";
import type { Status } from "../local-validator/api/schemas.js";

/** One `rsct run` with its engine, as `rsct network init` sets it up, seen through its API. */
export class Member {
  readonly as: number;
  log = "";
  private readonly child: ChildProcess;
  private readonly agent = new Agent({ keepAlive: true, noDelay: true, timeout: 4000 });
  private readonly port: number;
  private readonly token: string;

  constructor({ as, config, port }: LocalMember) {
    [this.as, this.port] = [as, port];
    this.token = readFileSync(join(dirname(config), "api-token"), "utf8").trim();
    const args = [packageFile("dist/cli/main.js"), "run", "--config", config];
    this.child = spawn(process.execPath, args, { stdio: ["ignore", "ignore", "pipe"] });
    this.child.stderr?.on("data", (text: Buffer) => (this.log += text.toString()));
  }

  /** The answer of our own API, whose shape the caller knows. */
  async ask<T>(path: string, body?: string): Promise<T> {
    if (hasExited(this.child)) throw new Error(`AS${this.as} stopped: ${this.log}`);
    const { port, agent } = this;
    const headers = { authorization: `Bearer ${this.token}` };
    const method = body === undefined ? "GET" : "POST";
    const outgoing = request({
      host: "127.0.0.1",
      port,
      path: `/api/v1${path}`,
      method,
      headers,
      agent,
    });
    const [response] = (await once(outgoing.end(body), "response")) as [IncomingMessage];
    const answer = await json(response);
    if ((response.statusCode ?? 0) > 202) throw new Error(`${path}: ${JSON.stringify(answer)}`);
    return answer as T;
  }

  status(): Promise<Status> {
    return this.ask("/status");
  }

  async isReady(): Promise<boolean> {
    if (!this.log.includes("API on") && !hasExited(this.child)) return false;
    return !(await this.status()).validator.stale;
  }

  async stop(): Promise<void> {
    this.agent.destroy();
    await stopProcess(this.child, "SIGTERM");
  }
}
