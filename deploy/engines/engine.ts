import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Keyring, SLOTS } from "../../chain/keyring.js";
import type { ReplicatedLedger } from "../../chain/ledger/replicated.js";
import type { Log } from "../../chain/log.js";
import type { Micros } from "../../chain/time.js";
import type { Home } from "./home.js";
import { dialString, type Peers } from "./peers.js";
import type { Supervisor } from "./supervisor.js";

/** A Unix socket's whole path may have 103 bytes on macOS, and 107 on Linux. */
const MAX_SOCKET_FOLDER = 85;

export interface EngineOptions {
  readonly ledger: ReplicatedLedger;
  /** For the engine's own files. */
  readonly folder: string;
  readonly keyring: Keyring;
  readonly peers: Peers;
  /** Where other members' engines connect, as host:port. */
  readonly listen: string;
  readonly clock: () => Micros;
  readonly log: Log;
  readonly onFailure: (error: unknown) => void;
}

/** `refusing`: its port answers, but the engines have no connection. */
export type Reach = "connected" | "refusing" | "silent";

/** A BFT engine that feeds a ledger. */
export interface Engine {
  /** Its programs that are running now. */
  pids(): number[];
  /** Null if we cannot tell, as with a server that someone else runs. */
  reachOf(peerId: string): Reach | null;
  close(): Promise<void>;
}

/** An engine whose programs we run ourselves. */
export function supervisedEngine(
  supervisor: Supervisor,
  watch: { reachOf(peerId: string): Reach },
  sockets: { remove(): void },
): Engine {
  return {
    pids: () => supervisor.pids,
    reachOf: (peerId) => watch.reachOf(peerId),
    close: () => supervisor.close().then(() => sockets.remove()),
  };
}

export function homeOf({ ledger, folder, keyring, peers, listen }: EngineOptions): Home {
  const { engine, store } = ledger;
  const [validators, dialled] = [peers.genesisValidators, peers.others.map(dialString)];
  return {
    engine,
    folder,
    network: store.network,
    engineKey: keyring.key(SLOTS.engine),
    peerKey: peers.key,
    validators,
    listen,
    peers: dialled,
  };
}

/** A folder for Unix sockets that only our user can reach: the engine's, if its path allows. */
export function socketFolder(folder: string): { path: string; remove: () => void } {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const fits = Buffer.byteLength(folder) <= MAX_SOCKET_FOLDER && /^[\w/.-]+$/.test(folder);
  if (fits) return { path: folder, remove: () => undefined };
  const path = mkdtempSync(join(tmpdir(), "rsct-"));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}
