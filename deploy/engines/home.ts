// The files that CometBFT and Tendermint start from. We write them anew at each start.
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { fromHex } from "../../bgp/bytes.js";
import { type BftEngine, VOTING_POWER } from "../../chain/consortium/genesis.js";
import { engineIdOf } from "../../chain/consortium/join.js";
import { writeDurably, writeJsonDurably } from "../../chain/durable-file.js";
import type { StoredKey } from "../../chain/keys.js";
import { MAX_BLOCK_BYTES } from "../../chain/ledger/block.js";

/** It must be the same for all, and in the past. Nothing of ours depends on it. */
const GENESIS_TIME = "2020-01-01T00:00:00Z";
const FAST = 100 * 1000 * 1000;

type Section = Readonly<Record<string, string | number | boolean>>;
export type Toml = Readonly<Record<string, Section>>;

export interface Home {
  readonly engine: BftEngine;
  readonly folder: string;
  readonly network: string;
  readonly engineKey: StoredKey;
  readonly peerKey: StoredKey;
  /** The engine keys of the genesis. */
  readonly validators: readonly string[];
  /** As host:port. */
  readonly listen: string;
  /** Each as id@host:port. */
  readonly peers: readonly string[];
}

/** What the two share. With the default times, a lone transaction takes over 400 ms to commit. */
function commonSettings({ listen, peers }: Home): Toml {
  return {
    "": { moniker: "rsct" },
    p2p: {
      laddr: `tcp://${listen}`,
      persistent_peers: peers.join(","),
      // Members are known from the ledger, and may have private addresses.
      pex: false,
      addr_book_strict: false,
      allow_duplicate_ip: true,
      max_num_inbound_peers: 512,
      flush_throttle_timeout: "5ms",
      send_rate: FAST,
      recv_rate: FAST,
    },
    // Our backlog stays in the outbox, and a block checks every transaction again.
    mempool: { recheck: false, max_txs_bytes: 64 * MAX_BLOCK_BYTES },
    consensus: {
      create_empty_blocks: false,
      timeout_commit: "0s",
      skip_timeout_commit: true,
      peer_gossip_sleep_duration: "25ms",
    },
    tx_index: { indexer: "null" },
  };
}

function genesisOf({ engine, network, validators }: Home): object {
  const isComet = engine === "cometbft";
  const block = { max_bytes: String(MAX_BLOCK_BYTES), max_gas: "-1" };
  const evidence = {
    max_age_num_blocks: "100000",
    max_age_duration: "172800000000000",
    max_bytes: "65536",
  };
  return {
    genesis_time: GENESIS_TIME,
    chain_id: `rsct-${network.slice(0, 40)}`,
    consensus_params: {
      block: isComet
        ? block
        : { ...block, max_bytes: String(4 * MAX_BLOCK_BYTES), time_iota_ms: "1" },
      evidence: isComet ? evidence : { max_age: "100000" },
      validator: { pub_key_types: ["ed25519"] },
    },
    validators: validators.map((key) => ({
      ...publicPart(key),
      power: String(VOTING_POWER),
      name: "",
    })),
    app_hash: isComet ? network.toUpperCase() : "",
  };
}

const base64 = (...parts: Uint8Array[]): string => Buffer.concat(parts).toString("base64");

function publicPart(key: string): object {
  const pub_key = { type: "tendermint/PubKeyEd25519", value: base64(fromHex(key)) };
  return { address: engineIdOf(key).toUpperCase(), pub_key };
}

function privatePart(key: StoredKey): object {
  const value = base64(key.seed(), fromHex(key.publicKey));
  return { priv_key: { type: "tendermint/PrivKeyEd25519", value } };
}

/** What is not named here keeps the engine's default. */
export function writeHome(home: Home, own: Toml): void {
  const { engine, folder, engineKey: key } = home;
  for (const name of ["config", "data"])
    mkdirSync(join(folder, name), { recursive: true, mode: 0o700 });
  const write = (name: string, value: object): void =>
    writeJsonDurably(join(folder, name), value, 0o600);
  write("config/genesis.json", genesisOf(home));
  write("config/node_key.json", privatePart(home.peerKey));
  write("config/priv_validator_key.json", { ...publicPart(key.publicKey), ...privatePart(key) });
  // It records the last vote, so that the engine never signs another in its place.
  const state = "data/priv_validator_state.json";
  if (!existsSync(join(folder, state))) {
    write(state, { height: "0", round: engine === "cometbft" ? 0 : "0", step: 0 });
  }

  const common = commonSettings(home);
  const lines = [...new Set([...Object.keys(common), ...Object.keys(own)])].flatMap((name) => [
    name === "" ? "# Written by rsct run at each start." : `\n[${name}]`,
    ...Object.entries({ ...common[name], ...own[name] }).map(
      ([k, v]) => `${k} = ${JSON.stringify(v)}`,
    ),
  ]);
  writeDurably(join(folder, "config/config.toml"), `${lines.join("\n")}\n`);
}
