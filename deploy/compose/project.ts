// A scenario as a Compose project: an FRR router and a member of a CometBFT consortium for each AS.
import { stringify } from "yaml";
import { FormatError } from "../../bgp/bytes.js";
import type { Scenario } from "../../simulator/scenario.js";
import { bgpdConfig } from "../lab/frr-config.js";
import { nodeSettingsOf, planLab, type Port, type RouterPlan } from "../lab/plan.js";
import { PORTS_PER_MEMBER } from "../local-network.js";
import { routerScript } from "./router-script.js";

/** Set aside for tests (RFC 2544), so it is unlikely to be in use on the host's own network. */
const SUBNET = "198.18.0";
const FIRST_HOST = { router: 10, node: 110 };
const [API_PORT, ENGINE_PORT] = [8179, 26656];
/** The genesis service builds it for all. No registry has it. */
const NODE_IMAGE = { image: "rsctchain-node", pull_policy: "never" };
const HEADER = "# Written by rsct compose. Start it with: docker compose up --build\n";

export interface ProjectOptions {
  /** The package's folder, relative to the project's. */
  readonly context: string;
  readonly basePort: number;
}

/** The lab's plan, moved onto one shared network like an exchange's. */
function planProject(scenario: Scenario): RouterPlan[] {
  const { routers } = planLab(scenario);
  const addressOf = (kind: "router" | "node", as: number | null): string =>
    `${SUBNET}.${FIRST_HOST[kind] + routers.findIndex((router) => router.as === as)}`;
  return routers.map((router) => {
    const moved = (port: Port): Port => ({
      ...port,
      ipv4: port.as === null ? addressOf("node", router.as) : addressOf("router", port.as),
    });
    const wire = ({ near, far }: { near: Port; far: Port }): { near: Port; far: Port } => ({
      near: moved(near),
      far: moved(far),
    });
    return {
      ...router,
      links: router.links.map(wire),
      toNode: router.toNode && wire(router.toNode),
    };
  });
}

const at = (address: string | undefined): object => ({ exchange: { ipv4_address: address } });
const shell = (...lines: string[]): object => ({
  entrypoint: ["sh", "-ec"],
  command: [`${lines.join("\n")}\n`],
});
const waitForFile = (path: string): string => `until [ -f ${path} ]; do sleep 1; done`;
const joinFile = (as: number): string => `/public/as${as}.join.json`;

function buildsIn(context: string): Record<"node" | "router", object> {
  // Compose would read a dollar sign as the start of a variable.
  const from = context.replaceAll("$", "$$$$") || ".";
  const args = (defaults: Readonly<Record<string, string>>): object =>
    Object.fromEntries(
      Object.entries(defaults).map(([name, image]) => [name, `\${${name}:-${image}}`]),
    );
  return {
    node: {
      context: from,
      dockerfile: "deploy/Dockerfile",
      args: args({ NODE_IMAGE: "node:20-bookworm-slim", GO_IMAGE: "golang:1.26-bookworm" }),
    },
    router: {
      context: `${from}/deploy/compose`,
      dockerfile: "router.Dockerfile",
      args: args({ DEBIAN_IMAGE: "debian:bookworm-slim" }),
    },
  };
}

/** The project's files by their paths. It holds no key: each member makes its own at first start. */
export function composeProject(
  scenario: Scenario,
  { context, basePort }: ProjectOptions,
): Map<string, string> {
  const routers = planProject(scenario);
  const members = routers.filter(({ toNode }) => toNode);
  if (members.length === 0) throw new FormatError("every AS is an outsider, so there is no member");
  const highest = 0xffff - PORTS_PER_MEMBER * (members.length - 1);
  if (basePort > highest) throw new FormatError(`the base port must be ${highest} or less`);
  const build = buildsIn(context);
  const services: Record<string, object> = { genesis: genesisService(members, build.node) };
  const files = new Map<string, string>();
  for (const [i, router] of members.entries()) {
    // Port 0 leaves the choice to Docker.
    const port = basePort === 0 ? "" : basePort + PORTS_PER_MEMBER * i;
    services[`node-${router.as}`] = nodeService(router, `127.0.0.1:${port}:${API_PORT}`);
    files.set(`as${router.as}/rsct.yaml`, nodeSettings(router));
  }
  for (const router of routers) {
    services[`router-${router.as}`] = routerService(router, build.router);
    files.set(`as${router.as}/bgpd.conf`, bgpdConfig(scenario, router));
    files.set(`as${router.as}/router.sh`, routerScript(scenario, router));
  }
  const volumes = Object.fromEntries(
    ["public", ...members.map(({ as }) => `data-${as}`)].map((name) => [name, {}]),
  );
  const networks = { exchange: { ipam: { config: [{ subnet: `${SUBNET}.0/24` }] } } };
  return files.set(
    "compose.yaml",
    HEADER +
      stringify({ services, networks, volumes }, { lineWidth: 0, aliasDuplicateObjects: false }),
  );
}

/** Stands for whoever collects the join files. It sees nothing but those. */
function genesisService(members: readonly RouterPlan[], build: object): object {
  const joins = members.map(({ as }) => joinFile(as));
  return {
    build,
    ...NODE_IMAGE,
    ...shell(
      `for file in ${joins.join(" ")}; do`,
      `  ${waitForFile('"$$file"')}`,
      "done",
      "[ -f /public/genesis.json ] || rsct network genesis /public/*.join.json --out /public/genesis.json",
    ),
    healthcheck: { disable: true },
    network_mode: "none",
    volumes: ["public:/public"],
  };
}

function nodeService({ as, toNode }: RouterPlan, port: string): object {
  return {
    ...NODE_IMAGE,
    depends_on: ["genesis"],
    ...shell(
      `[ -f ${joinFile(as)} ] || rsct member init --config rsct.yaml --out ${joinFile(as)}`,
      waitForFile("/public/genesis.json"),
      "exec rsct run --config rsct.yaml",
    ),
    init: true,
    networks: at(toNode?.far.ipv4),
    ports: [port],
    volumes: [`data-${as}:/data`, "public:/public", `./as${as}/rsct.yaml:/data/rsct.yaml:ro`],
  };
}

function routerService({ as, links, toNode }: RouterPlan, build: object): object {
  return {
    build,
    init: true,
    networks: at(links[0]?.near.ipv4),
    volumes: [`./as${as}:/etc/rsct:ro`],
    ...(toNode && { depends_on: { [`node-${as}`]: { condition: "service_healthy" } } }),
  };
}

function nodeSettings(router: RouterPlan): string {
  const address = `${router.toNode?.far.ipv4 ?? ""}:${ENGINE_PORT}`;
  return stringify({
    data: "./rsct-data",
    http: { listen: `0.0.0.0:${API_PORT}` },
    ledger: { engine: "cometbft", genesis: "/public/genesis.json", address },
    nodes: [nodeSettingsOf(router)],
  });
}
