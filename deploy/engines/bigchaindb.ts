import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { BigchainClient } from "../../chain/ledger/bigchaindb/client.js";
import { followBigchain } from "../../chain/ledger/bigchaindb/follow.js";
import type { Micros } from "../../chain/time.js";
import { freePorts, reach } from "../ports.js";
import { packageFile } from "../programs.js";
import {
  type Engine,
  type EngineOptions,
  homeOf,
  socketFolder,
  supervisedEngine,
} from "./engine.js";
import { writeHome } from "./home.js";
import { engineFolder, PROGRAMS } from "./install.js";
import { lasting, QuorumWatch, type Sighting } from "./quorum-watch.js";
import { Rpc } from "./rpc.js";
import { type Run, Supervisor } from "./supervisor.js";

const HOST = "127.0.0.1";

/** Sends to and reads from a BigchainDB server until `signal`. */
function use(
  url: string,
  { ledger, log, onFailure }: EngineOptions,
  { serverLevelAt, signal }: { serverLevelAt: () => Micros | null; signal: AbortSignal },
): Promise<void> {
  const client = new BigchainClient(url, ledger.store.network);
  ledger.broadcast = (transaction) => client.post(transaction);
  return followBigchain(ledger, client, { serverLevelAt, log, signal }).catch(onFailure);
}

/** Its API does not tell whether it has a quorum. Only our own waiting transactions show that. */
export function runningBigchain(url: string, options: EngineOptions): Engine {
  const stop = new AbortController();
  const done = use(url, options, { serverLevelAt: options.clock, signal: stop.signal });
  const close = (): Promise<void> => {
    stop.abort();
    return done;
  };
  return { pids: () => [], reachOf: () => null, close };
}

/** Keeps MongoDB, the BigchainDB server and Tendermint running, and follows them. */
export class BigchainStack {
  readonly engine: Engine;
  private readonly sockets: ReturnType<typeof socketFolder>;
  private readonly watch: QuorumWatch;
  private levelAt: Micros | null = null;
  private reading = Promise.resolve();

  constructor(private readonly options: EngineOptions) {
    const { ledger, peers, clock, log, onFailure } = options;
    this.sockets = socketFolder(options.folder);
    this.watch = new QuorumWatch({
      peers,
      clock,
      levelAt: () => this.levelAt,
      onLevel: (at) => (this.levelAt = at),
    });
    const onDown = async (): Promise<void> => {
      await this.reading;
      this.levelAt = null;
      ledger.contact.lose();
    };
    const launch = (run: Run): Promise<void> => this.launch(run);
    const supervisor = new Supervisor({ name: "BigchainDB", log, launch, onDown, onFailure });
    this.engine = supervisedEngine(supervisor, this.watch, this.sockets);
  }

  private async launch(run: Run): Promise<void> {
    const { folder, log } = this.options;
    const programs = engineFolder("bigchaindb");
    const database = await this.startMongo(run, PROGRAMS.mongod(programs));
    const [api = 0, stream = 0, abci = 0, rpcPort = 0] = await freePorts(4);
    const env = {
      BIGCHAINDB_DATABASE_HOST: `mongodb://${encodeURIComponent(database)}`,
      BIGCHAINDB_DATABASE_NAME: "bigchain",
      BIGCHAINDB_SERVER_BIND: `${HOST}:${api}`,
      BIGCHAINDB_SERVER_WORKERS: "2",
      BIGCHAINDB_WSSERVER_HOST: HOST,
      BIGCHAINDB_WSSERVER_PORT: String(stream),
      BIGCHAINDB_TENDERMINT_HOST: HOST,
      BIGCHAINDB_TENDERMINT_PORT: String(rpcPort),
      BIGCHAINDB_LOG_LEVEL_CONSOLE: "warning",
      BIGCHAINDB_LOG_LEVEL_LOGFILE: "critical",
      BIGCHAINDB_LOG_FILE: "/dev/null",
      BIGCHAINDB_LOG_ERROR_FILE: "/dev/null",
      // Or it would read the user's own ~/.bigchaindb.
      BIGCHAINDB_CONFIG_PATH: join(folder, "none"),
      RSCT_ABCI_PORT: String(abci),
      no_proxy: HOST,
    };
    const server = [
      PROGRAMS.python(programs),
      "-I",
      packageFile("deploy/engines/bigchaindb/launch.py"),
    ];
    await run.start({ name: "bigchaindb", command: server, folder, env }, () =>
      Promise.all([abci, api].map((port) => reach({ host: HOST, port }))),
    );

    writeHome(homeOf(this.options), {
      "": { proxy_app: `tcp://${HOST}:${abci}`, log_level: "*:error" },
      rpc: { laddr: `tcp://${HOST}:${rpcPort}` },
    });
    const rpc = new Rpc({ host: HOST, port: rpcPort }, run.signal);
    const command = [PROGRAMS.tendermint(programs), "node", "--home", folder];
    await run.start({ name: "tendermint", command, folder, brokenBy: /CONSENSUS FAILURE/ }, () =>
      rpc.listening(),
    );

    const isOverdue = lasting(30_000);
    // Its redialling backs off for hours. The call that dials would open files to any local user.
    const tend = ({ missing }: Sighting): void => {
      const isCutOff = missing.length > 0 && !this.options.ledger.contact.isInTouch;
      if (isOverdue(isCutOff)) run.restart("it does not reconnect to its peers");
    };
    void this.watch.run(rpc, run, tend);
    const url = `http://${HOST}:${api}`;
    log.info(`BigchainDB's API is on ${url}`);
    this.reading = use(url, this.options, {
      serverLevelAt: () => this.levelAt,
      signal: run.signal,
    });
  }

  /** It has no password, so it listens on a private socket alone. Gives that socket's path. */
  private async startMongo(run: Run, mongod: string): Promise<string> {
    const { folder } = this.options;
    const [data, path] = [join(folder, "mongodb"), join(this.sockets.path, "mongodb.sock")];
    mkdirSync(data, { recursive: true });
    rmSync(path, { force: true });
    const options = ["--dbpath", data, "--bind_ip", path, "--nounixsocket", "--quiet"];
    const command = [mongod, ...options, "--wiredTigerCacheSizeGB", "0.25"];
    await run.start({ name: "mongod", command, folder }, () => reach({ path }));
    return path;
  }
}
