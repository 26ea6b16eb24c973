import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { get, type IncomingMessage } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { stringify } from "yaml";
import type { Status } from "../../local-validator/api/schemas.js";
import type { Incident } from "../../local-validator/incidents/incident.js";
import type { Action, Scenario } from "../../simulator/scenario.js";
import { commandsFor } from "./frr-config.js";
import { FrrRouter } from "./frr-router.js";
import { hasExited, Namespaces, stopProcess } from "./namespaces.js";
import { BGP_PORT, BMP_PORT, planLab, type Port } from "./plan.js";
import { waitFor } from "./wait.js";

const NODES = "nodes";
const KEPT_LOG_BYTES = 4096;

export interface LabOptions {
  /** How to run `rsct`. */
  readonly rsct: readonly string[];
  /** A data folder that outlives the lab. */
  readonly data?: string | undefined;
  /** Gets what `rsct run` says of incidents. */
  readonly onOutput?: (text: string) => void;
  readonly signal: AbortSignal;
}

const labelOf = ({ as }: Port): string => (as === null ? NODES : String(as));

/**
 * An FRR router for each AS, each in a network namespace, and one `rsct run` in a further one with
 * a node for each member. Nothing is added to the host's own network. Always call `stop`.
 */
export class Lab {
  /** The API is on a Unix socket, which is in no network namespace. */
  readonly apiSocket: string;
  private readonly plan: ReturnType<typeof planLab>;
  private readonly namespaces: Namespaces;
  private readonly routers: FrrRouter[];
  private nodes: ChildProcess | null = null;
  private nodeLog = "";

  constructor(
    private readonly scenario: Scenario,
    private readonly options: LabOptions,
  ) {
    this.plan = planLab(scenario);
    this.namespaces = new Namespaces();
    this.apiSocket = join(this.namespaces.folder, "api.sock");
    this.routers = this.plan.routers.map((plan) => new FrrRouter(plan, this.namespaces));
  }

  /** Resolves once every session and feed is up. No prefix is announced yet. */
  async start(): Promise<void> {
    const { signal } = this.options;
    await Namespaces.removeAbandoned();
    await this.connect();
    await this.startNodes();
    for (const router of this.routers) await router.start(this.scenario, signal);
    for (const router of this.routers) {
      await waitFor(`the sessions of AS${router.plan.as}`, signal, () => router.isReady());
    }
    await this.feedsConnected();
  }

  async apply(action: Action): Promise<void> {
    if ("as" in action) {
      await this.router(action.as).vtysh(commandsFor(this.scenario, action));
      return;
    }
    const [a, b] = action.ends;
    const device = this.router(a).plan.links.find(({ far }) => far.as === b)?.near.device ?? "";
    // Either end of a veth takes the other down with it. The lower AS's is used both ways.
    const state = action.kind === "cut" ? "down" : "up";
    await this.namespaces.ip(String(Math.min(a, b)), [`link set ${device} ${state}`]);
  }

  router(as: number): FrrRouter {
    const router = this.routers.find(({ plan }) => plan.as === as);
    if (!router) throw new Error(`AS${as} is not in the lab`);
    return router;
  }

  /** The answer of our own API, whose shape the caller knows. */
  async get<T>(path: string): Promise<T> {
    if (this.nodes && hasExited(this.nodes))
      throw new Error(`the nodes stopped: ${this.nodeLog.trim()}`);
    const request = get({ socketPath: this.apiSocket, path, agent: false });
    const [response] = (await once(request, "response")) as [IncomingMessage];
    return (await json(response)) as T;
  }

  /** Oldest first. */
  async incidents(): Promise<Incident[]> {
    const all: Incident[] = [];
    for (let cursor: string | null = ""; cursor !== null;) {
      const page: { incidents: Incident[]; next: string | null } = await this.get(
        `/api/v1/incidents?limit=1000&cursor=${cursor}`,
      );
      all.push(...page.incidents);
      cursor = page.next;
    }
    return all.reverse();
  }

  async startNodes(): Promise<void> {
    const { rsct, data = "data", onOutput, signal } = this.options;
    const settings = join(this.namespaces.folder, "rsct.yaml");
    const nodes = this.plan.routers.flatMap(({ as, toNode }) => {
      const listen = (port: number): object => ({ listen: `${toNode?.far.ipv4 ?? ""}:${port}` });
      return toNode
        ? { as, router: toNode.near.ipv4, bgp: listen(BGP_PORT), bmp: listen(BMP_PORT) }
        : [];
    });
    writeFileSync(settings, stringify({ data, http: { listen: `unix:${this.apiSocket}` }, nodes }));
    const command = [...rsct, "run", "--config", settings];
    const child = (this.nodes = this.namespaces.start(NODES, command, ["ignore", "pipe", "pipe"]));
    child.stdout?.setEncoding("utf8").on("data", (text: string) => onOutput?.(text));
    child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      this.nodeLog = (this.nodeLog + text).slice(-KEPT_LOG_BYTES);
    });
    await waitFor("the nodes to start", signal, () =>
      this.get<Status>("/api/v1/status").then(
        ({ validator }) => !validator.stale,
        (error: unknown) => {
          if (hasExited(child))
            throw new Error(`the nodes stopped: ${this.nodeLog.trim()}`, { cause: error });
          return false;
        },
      ),
    );
  }

  feedsConnected(): Promise<void> {
    return waitFor("the routers to reach their nodes", this.options.signal, async () => {
      const { nodes } = await this.get<Status>("/api/v1/status");
      return nodes.every(({ feeds }) => feeds?.bgp && feeds.bmp);
    });
  }

  async stopNodes(signal: NodeJS.Signals = "SIGTERM"): Promise<void> {
    if (this.nodes) await stopProcess(this.nodes, signal);
  }

  /** The nodes go first, so that they do not record the end of the lab as a failure. */
  async stop(): Promise<void> {
    await this.stopNodes();
    await Promise.all(this.routers.map((router) => router.stop()));
    await this.namespaces.destroy();
  }

  private async connect(): Promise<void> {
    const { namespaces, plan, options } = this;
    const labels = [NODES, ...plan.routers.map(({ as }) => String(as))];
    for (const label of labels) {
      options.signal.throwIfAborted();
      await namespaces.add(label);
    }
    const end = (port: Port): string => `${port.device} netns ${namespaces.nameOf(labelOf(port))}`;
    await namespaces.ip(
      NODES,
      plan.wires.map(({ near, far }) => `link add ${end(near)} type veth peer name ${end(far)}`),
    );
    const ports = plan.wires.flatMap(({ near, far }) => [near, far]);
    for (const label of labels) {
      const commands = ports
        .filter((port) => labelOf(port) === label)
        .flatMap(({ as, device, ipv4 }) => [
          ...(as === null ? [`address add ${ipv4}/30 dev ${device}`] : []),
          `link set ${device} up`,
        ]);
      await namespaces.ip(label, commands);
    }
  }
}
