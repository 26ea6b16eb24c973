import { FormatError } from "../../bgp/bytes.js";
import { type Database, openDatabase } from "../../chain/database.js";
import type { Micros } from "../../chain/time.js";
import { Turns } from "../../chain/turns.js";
import type { Alert } from "./alert.js";

const VERSION = 1;

/** What has been alerted of one incident. */
export interface Told {
  /** The alert of its opening. Null once its end has been alerted too. */
  readonly open: Alert | null;
  readonly at: Micros;
}

export interface Queued {
  readonly destination: string;
  readonly number: number;
  readonly alert: Alert;
}

export interface Stored {
  /** By the alerts' `key`. */
  readonly told: Map<string, Told>;
  /** In their order. */
  readonly queued: Queued[];
  /** Whatever ended before this has been dealt with. Null in a new store. */
  readonly seenUntil: Micros | null;
  /** The keys of the destinations at the last start. */
  readonly destinations: readonly string[];
}

const queueKey = ({ destination, number }: Queued): string =>
  `queued ${String(number).padStart(16, "0")} ${destination}`;

/** What keeps alerts from being lost or repeated over a restart. Changes are saved together. */
export class AlertStore {
  private changes = new Map<string, unknown>();
  private readonly turns = new Turns();

  private constructor(
    private readonly db: Database,
    readonly atStart: Stored,
  ) {}

  static open(path: string): Promise<AlertStore> {
    return openDatabase({ path, place: path, create: true }, async (db) => {
      const all = new Map<string, unknown>();
      for await (const [key, value] of db.iterator())
        all.set(Buffer.from(key).toString(), JSON.parse(Buffer.from(value).toString()));
      const version = all.get("version") ?? VERSION;
      if (version !== VERSION)
        throw new FormatError(
          `this release reads version ${VERSION}, not ${JSON.stringify(version)}`,
        );
      const ofKind = (kind: string): [string, unknown][] =>
        [...all].flatMap(([key, value]) =>
          key.startsWith(kind) ? [[key.slice(kind.length), value]] : [],
        );
      const store = new AlertStore(db, {
        told: new Map((ofKind("told ") as [string, Told][]).sort(([, a], [, b]) => a.at - b.at)),
        queued: ofKind("queued ").map(([, value]) => value as Queued),
        seenUntil: (all.get("seenUntil") as Micros | undefined) ?? null,
        destinations: (all.get("destinations") as string[] | undefined) ?? [],
      });
      store.changes.set("version", VERSION);
      return store;
    });
  }

  setTold(key: string, told: Told | null): void {
    this.changes.set(`told ${key}`, told);
  }

  setQueued(queued: Queued, isWaiting: boolean): void {
    this.changes.set(queueKey(queued), isWaiting ? queued : null);
  }

  setDestinations(keys: readonly string[]): void {
    this.changes.set("destinations", keys);
  }

  setSeenUntil(time: Micros): void {
    this.changes.set("seenUntil", time);
  }

  /** Resolves once all changes so far would survive a crash. */
  save(): Promise<void> {
    return this.turns.take(async () => {
      const { changes } = this;
      this.changes = new Map();
      const operations = [...changes].map(([name, value]) => {
        const key = Buffer.from(name);
        return value === null
          ? { type: "del" as const, key }
          : { type: "put" as const, key, value: Buffer.from(JSON.stringify(value)) };
      });
      if (operations.length > 0) await this.db.batch(operations, { sync: true });
    });
  }

  async close(): Promise<void> {
    await this.save().finally(() => this.db.close());
  }
}
