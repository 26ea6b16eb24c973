import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { FormatError } from "../bgp/bytes.js";
import { assembleGenesis, type BftEngine, type Genesis } from "../chain/consortium/genesis.js";
import { ownJoin } from "../chain/consortium/own-join.js";
import { writeDurably, writeJsonDurably } from "../chain/durable-file.js";
import { Keyring } from "../chain/keyring.js";
import { createApiToken } from "../local-validator/api/access.js";

/** Each member has so many ports to itself: the first for HTTP, the second for its engine. */
export const PORTS_PER_MEMBER = 10;
const DATA = "./rsct-data";

export interface LocalNetwork {
  readonly ases: readonly number[];
  readonly engine: BftEngine | "embedded";
  readonly out: string;
  readonly basePort: number;
  /** Settings of a member that replace the usual ones. */
  readonly settingsOf?: (as: number) => object;
}

export interface LocalMember {
  readonly as: number;
  readonly config: string;
  readonly port: number;
}

/** Does for every member on one machine what each would do for itself, and assembles the genesis. */
export function initLocalNetwork(network: LocalNetwork): {
  members: LocalMember[];
  genesis: Genesis | null;
} {
  const { ases, engine, out, basePort, settingsOf } = network;
  const plans = ases.map((as, i) => {
    const [folder, port] = [join(out, `as${as}`), basePort + PORTS_PER_MEMBER * i];
    return {
      as,
      folder,
      port,
      address: `127.0.0.1:${port + 1}`,
      config: join(folder, "rsct.yaml"),
    };
  });
  const taken = [join(out, "genesis.json"), ...plans.map(({ folder }) => folder)].find(existsSync);
  if (taken !== undefined) {
    throw new FormatError(`${taken} is there already; name another folder, or delete that network`);
  }
  for (const { folder } of plans) mkdirSync(folder, { recursive: true });
  const joinOf = ({ as, folder, address }: (typeof plans)[number]): ReturnType<typeof ownJoin> =>
    ownJoin(new Keyring(join(folder, DATA)), { as, address, names: [`as${as}`] });
  const genesis = engine === "embedded" ? null : assembleGenesis(engine, plans.map(joinOf));
  for (const folder of genesis ? [out, ...plans.map((plan) => plan.folder)] : []) {
    writeJsonDurably(join(folder, "genesis.json"), genesis);
  }
  for (const { as, folder, port, address, config } of plans) {
    const ledger = genesis ? { engine, genesis: "./genesis.json", address } : { engine };
    const usual = { data: DATA, http: { listen: `127.0.0.1:${port}` }, ledger, nodes: [{ as }] };
    writeDurably(config, stringify({ ...usual, ...settingsOf?.(as) }));
    createApiToken(join(folder, "api-token"));
  }
  return { members: plans.map(({ as, config, port }) => ({ as, config, port })), genesis };
}
