import { mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { openDataFolder } from "../chain/data-folder.js";
import { EmbeddedLedger } from "../chain/ledger/embedded.js";
import type { Ledger } from "../chain/ledger/ledger.js";
import { LedgerQueries } from "../chain/ledger/queries.js";
import type { Micros } from "../chain/time.js";
import { LocalFollower } from "../local-validator/local-follower.js";
import { Validator } from "../local-validator/validator.js";
import { NodeGroup } from "../rsct-node/node-group.js";
import { Publisher } from "../rsct-node/publisher.js";
import type { RouteChange } from "../rsct-node/route-change.js";
import { ASES } from "./workload.js";

/** The parts that `rsct run` wires together, with its default settings, on a real disk. */
export class Pipeline {
  readonly validator: Validator;
  readonly queries: LedgerQueries;
  private readonly publisher: Publisher;
  private readonly follower: LocalFollower;
  /** The time that the validator takes it to be. */
  now: Micros = 0;

  private constructor(
    private readonly folder: string,
    readonly ledger: Ledger,
    private readonly group: NodeGroup,
  ) {
    this.validator = new Validator(group.members);
    this.queries = new LedgerQueries(ledger.store, group.members);
    this.publisher = new Publisher(group, ledger);
    const log = { info: console.log, warn: console.error };
    this.follower = new LocalFollower(this.validator, ledger, { clock: () => this.now, log });
  }

  static async open(): Promise<Pipeline> {
    const folder = mkdtempSync(join(tmpdir(), "rsct-bench-"));
    const wanted = ASES.map((as) => ({ as, name: `as${as}` }));
    const { members, store, identities } = await openDataFolder(folder, wanted);
    return new Pipeline(
      folder,
      new EmbeddedLedger(store, members),
      new NodeGroup(members, identities),
    );
  }

  /** Resolves once every change is signed, on disk, checked by the validator and traced. */
  async run(changes: readonly RouteChange[], perCommit: number): Promise<void> {
    const { group, publisher, follower } = this;
    let committed = Promise.resolve();
    for (let i = 0; i < changes.length; i += perCommit) {
      group.recordLog(changes.slice(i, i + perCommit));
      // As beside a router, the next changes are taken while these are being written.
      await committed;
      committed = publisher.publish();
      await setImmediate();
    }
    await committed;
    await follower.caughtUp();
  }

  get bytesOnDisk(): number {
    const names = readdirSync(this.folder, { recursive: true, encoding: "utf8" });
    const size = (name: string): number =>
      statSync(join(this.folder, name), { throwIfNoEntry: false })?.size ?? 0;
    return names.reduce((sum, name) => sum + size(name), 0);
  }

  async close(): Promise<void> {
    await this.follower.close();
    await this.ledger.close();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
