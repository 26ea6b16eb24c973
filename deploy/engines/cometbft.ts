import { rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { FormatError } from "../../bgp/bytes.js";
import { SLOTS } from "../../chain/keyring.js";
import { AbciRelay } from "../../chain/ledger/cometbft/abci-relay.js";
import { Application } from "../../chain/ledger/cometbft/application.js";
import { MAX_TRANSACTION_BYTES } from "../../chain/ledger/transaction.js";
import {
  type Engine,
  type EngineOptions,
  homeOf,
  socketFolder,
  supervisedEngine,
} from "./engine.js";
import { type Toml, writeHome } from "./home.js";
import { engineFolder, PROGRAMS } from "./install.js";
import { dialString } from "./peers.js";
import { lasting, QuorumWatch, type Sighting } from "./quorum-watch.js";
import { Rpc } from "./rpc.js";
import { type Run, Supervisor } from "./supervisor.js";

const checkSchema = z.object({ code: z.number(), log: z.string() });
const statusSchema = z.object({ validator_info: z.object({ voting_power: z.coerce.number() }) });

/** Its heap is small, so collecting less often costs little memory. */
const GO_SETTINGS = { GOGC: "300" };

function settingsFor(sockets: { abci: string; rpc: string }): Toml {
  return {
    "": { proxy_app: `unix://${sockets.abci}`, filter_peers: true, log_level: "error" },
    // `unsafe` is for dial_peers. Only our user can reach the socket.
    rpc: { laddr: `unix://${sockets.rpc}`, unsafe: true },
    p2p: { max_packet_msg_payload_size: 65_536 },
    mempool: { max_tx_bytes: MAX_TRANSACTION_BYTES },
    // What a block waits when its proposer is down. It grows with each round that fails.
    consensus: { timeout_propose: "1s" },
    storage: { discard_abci_responses: true },
  };
}

/** Serves our application, and keeps a CometBFT running on it. */
export class CometEngine {
  readonly engine: Engine;
  private readonly sockets: { abci: string; rpc: string; remove: () => void };
  private abci: AbciRelay | undefined;
  private readonly watch: QuorumWatch;

  constructor(private readonly options: EngineOptions) {
    const { ledger, peers, clock, log, onFailure } = options;
    const { path, remove } = socketFolder(options.folder);
    this.sockets = { abci: join(path, "abci.sock"), rpc: join(path, "rpc.sock"), remove };
    this.watch = new QuorumWatch({
      peers,
      clock,
      levelAt: () => ledger.levelAt(),
      onLevel: (at) => ledger.contact.confirm(at),
    });
    const onDown = async (): Promise<void> => {
      await this.abci?.close();
      ledger.contact.lose();
    };
    const launch = (run: Run): Promise<void> => this.launch(run);
    const supervisor = new Supervisor({ name: "CometBFT", log, launch, onDown, onFailure });
    this.engine = supervisedEngine(supervisor, this.watch, this.sockets);
  }

  private async launch(run: Run): Promise<void> {
    const { ledger, folder } = this.options;
    this.abci = await this.serveApplication();
    writeHome(homeOf(this.options), settingsFor(this.sockets));
    const rpc = new Rpc({ socketPath: this.sockets.rpc }, run.signal);
    const command = [PROGRAMS.cometbft(engineFolder("cometbft")), "start", "--home", folder];
    await run.start(
      { name: "cometbft", command, folder, env: GO_SETTINGS, brokenBy: /CONSENSUS FAILURE/ },
      () => rpc.listening(),
    );
    ledger.broadcast = (transaction) => broadcast(rpc, transaction);

    void this.watch.run(rpc, run, this.tender(rpc, run));
  }

  /** What to do about the engine's connections, each time that they have been looked at. */
  private tender(rpc: Rpc, run: Run): (sighting: Sighting) => Promise<void> {
    const { ledger, keyring, peers } = this.options;
    const [isOverdue, hasLingered, isShutOut] = [lasting(1000), lasting(10_000), lasting(10_000)];
    return async ({ missing, hasStranger }) => {
      // The engine's own redialling backs off for hours, and knows no member that came later.
      if (isOverdue(missing.length > 0)) {
        await rpc.call("dial_peers", { peers: missing.map(dialString) }, z.unknown());
      }
      // It cannot be told to drop a peer. The wait lets that member learn of its removal.
      if (hasLingered(hasStranger && ledger.contact.isInTouch))
        run.restart("a former member is connected");
      if (
        isShutOut(
          missing.length > 0 && !ledger.contact.isInTouch && keyring.hasSuccessor(SLOTS.peer),
        )
      ) {
        peers.triesSuccessor = !peers.triesSuccessor;
        run.restart("its peers may know it by its other key");
      }
      if (await this.adoptSuccessors(rpc)) run.restart("it has new keys");
    };
  }

  private serveApplication(): Promise<AbciRelay> {
    const { ledger, peers, log, onFailure } = this.options;
    // We hold the data folder's lock, so these are left from an earlier run.
    for (const path of [this.sockets.abci, this.sockets.rpc]) rmSync(path, { force: true });
    const application = new Application(ledger, (id) =>
      peers.others.some((peer) => peer.id === id),
    );
    return AbciRelay.listen(this.sockets.abci, {
      answer: (request) => application.answer(request),
      onError: (error) =>
        error instanceof FormatError ? log.warn(error.message) : onFailure(error),
    });
  }

  /** The old key signs one more block after the change, so the new one waits until it counts. */
  private async adoptSuccessors(rpc: Rpc): Promise<boolean> {
    const { keyring, peers } = this.options;
    if (!keyring.hasSuccessor(SLOTS.engine)) return false;
    if (!peers.isListedEngineKey(keyring.successor(SLOTS.engine).publicKey)) return false;
    if ((await rpc.call("status", {}, statusSchema)).validator_info.voting_power > 0) return false;
    keyring.promote(SLOTS.peer, () => true);
    peers.triesSuccessor = false;
    return keyring.promote(SLOTS.engine, () => true);
  }
}

async function broadcast(rpc: Rpc, transaction: Uint8Array): Promise<void> {
  const tx = Buffer.from(transaction).toString("base64");
  const { code, log } = await rpc
    .call("broadcast_tx_sync", { tx }, checkSchema)
    .catch((error: unknown) => {
      if (String(error).includes("already exists in cache")) return { code: 0, log: "" };
      throw error;
    });
  if (code !== 0) throw new Error(log);
}
