import type { ChildProcess } from "node:child_process";
import {
  chmodSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import type { Hops } from "../../bgp/path.js";
import { familyOf, type Prefix } from "../../bgp/prefix.js";
import type { Scenario } from "../../simulator/scenario.js";
import { execute, hasExited, stopProcess } from "../programs.js";
import { waitFor } from "../wait.js";
import { bgpdConfig, zebraConfig } from "./frr-config.js";
import type { Namespaces } from "./namespaces.js";
import type { RouterPlan } from "./plan.js";
import { FRR_FOLDER } from "./requirements.js";

type Daemon = "zebra" | "bgpd";

/** An unmodified FRR in a namespace of its own. */
export class FrrRouter {
  readonly folder: string;
  /** The command that reaches it. */
  readonly vtyshCommand: readonly string[];
  private readonly daemons = new Map<Daemon, ChildProcess>();

  constructor(
    readonly plan: RouterPlan,
    private readonly namespaces: Namespaces,
  ) {
    this.folder = join(namespaces.folder, `as${plan.as}`);
    this.vtyshCommand = ["vtysh", "--vty_socket", this.folder, "--config_dir", this.folder];
  }

  async start(scenario: Scenario, signal: AbortSignal, called?: string): Promise<void> {
    // FRR gives up root, so its own user must be able to reach this folder, and only that one.
    chmodSync(this.namespaces.folder, 0o711);
    mkdirSync(this.folder, { mode: 0o700 });
    writeFileSync(join(this.folder, "zebra.conf"), zebraConfig(this.plan));
    writeFileSync(join(this.folder, "bgpd.conf"), bgpdConfig(scenario, this.plan, called));
    writeFileSync(join(this.folder, "vtysh.conf"), "");
    await execute("chown", ["-R", "frr:frr", this.folder]);
    await this.launch("zebra", signal);
    await this.launch("bgpd", signal);
  }

  vtysh(commands: readonly string[]): Promise<string> {
    const place = [...this.vtyshCommand.slice(1), "-d", "bgpd"];
    return execute("vtysh", [...place, ...commands.flatMap((command) => ["-c", command])]);
  }

  /** Announces many IPv4 prefixes at once, which `network` lines would take minutes for. */
  async originateTable(prefixes: readonly Prefix[]): Promise<void> {
    const { as } = this.plan;
    const routes = prefixes.map((prefix) => `route add blackhole ${prefix}`);
    await this.namespaces.ip(String(as), routes);
    const family = "address-family ipv4 unicast";
    await this.vtysh(["configure terminal", `router bgp ${as}`, family, "redistribute kernel"]);
  }

  /** The AS and its best path as received; null for no route. */
  async bestPath(prefix: Prefix): Promise<Hops | null> {
    const json = await this.vtysh([
      `show bgp ipv${familyOf(prefix)} unicast ${prefix} bestpath json`,
    ]);
    const { paths = [] } = JSON.parse(json) as { paths?: { aspath: { string: string } }[] };
    const [best] = paths;
    return best ? [this.plan.as, ...(best.aspath.string.match(/\d+/g) ?? []).map(Number)] : null;
  }

  /** As a crash and a supervisor would. It comes back with its first configuration. */
  async restartBgpd(signal: AbortSignal): Promise<void> {
    const child = this.daemons.get("bgpd");
    if (child) await stopProcess(child, "SIGKILL");
    await this.launch("bgpd", signal);
  }

  /** Whether every session of the router is established. */
  async isReady(): Promise<boolean> {
    const summary = await this.vtysh(["show bgp ipv4 unicast summary json"]);
    const sessions = this.plan.links.length + (this.plan.toNode ? 1 : 0);
    return summary.match(/"state":\s*"Established"/g)?.length === sessions;
  }

  /** Lets FRR remove its own files outside the lab's folder. */
  async stop(): Promise<void> {
    await Promise.all([...this.daemons.values()].map((child) => stopProcess(child, "SIGTERM")));
  }

  private async launch(daemon: Daemon, signal: AbortSignal): Promise<void> {
    const file = (ending: string): string => join(this.folder, `${daemon}.${ending}`);
    const log = openSync(file("log"), "a");
    const command = [
      join(FRR_FOLDER, daemon),
      ...(daemon === "bgpd" ? ["-M", "bmp"] : []),
      ...["-f", file("conf"), "-i", file("pid"), "-z", join(this.folder, "zserv.api")],
      ...["--vty_socket", this.folder, "-P", "0"],
    ];
    const child = this.namespaces.start(String(this.plan.as), command, ["ignore", log, log]);
    closeSync(log);
    this.daemons.set(daemon, child);
    await waitFor(`${daemon} of AS${this.plan.as} to start`, signal, () => {
      if (!hasExited(child)) return existsSync(file("vty"));
      throw new Error(
        `${daemon} of AS${this.plan.as} stopped: ${readFileSync(file("log"), "utf8").trim()}`,
      );
    });
  }
}
