import { join } from "node:path";
import { ByteReader, ByteWriter } from "../bgp/bytes.js";
import { type BatchHeader, headerOf, type SignedBatch, verifyBatch } from "../chain/batch.js";
import { type Database, openDatabase } from "../chain/database.js";
import type { Micros } from "../chain/time.js";
import { timesOf } from "../chain/token.js";
import type { StoredAmong } from "./log-intake.js";

const MAGIC = "RSCO";
const VERSION = 1;
/** Each has a few words in memory. */
const MAX_BATCHES = 1_000_000;

export const DEFAULT_OUTBOX_BYTES = 1024 * 1024 * 1024;

/** A queued batch, without its tokens. */
export interface Queued extends Pick<BatchHeader, "signer" | "number" | "count"> {
  readonly place: number;
  /** Of its node. */
  readonly name: string;
  readonly size: number;
  /** The range of its tokens' times. */
  readonly from: Micros;
  readonly to: Micros;
}

const keyAt = (place: number): Uint8Array => new ByteWriter(8).uint(place, 8).view();

function encode(name: string, { tokens, bytes }: SignedBatch): Uint8Array {
  const [from, to] = timesOf(tokens);
  const writer = new ByteWriter(bytes.length + 96).latin1(MAGIC).u8(VERSION);
  writer.uint(from, 8).uint(to, 8);
  return writer.u8(name.length).latin1(name).bytes(bytes).view();
}

function decode(place: number, value: Uint8Array): { queued: Queued; bytes: Uint8Array } {
  const reader = new ByteReader(value, `queued batch ${place}`);
  reader.expectFormat(MAGIC, VERSION);
  const [from, to] = [reader.uint(8), reader.uint(8)];
  const [name, bytes] = [String.fromCharCode(...reader.bytes(reader.u8())), reader.rest()];
  const { signer, number, count } = headerOf(bytes);
  return { queued: { place, name, signer, number, count, size: bytes.length, from, to }, bytes };
}

/** Our signed batches on disk, in order, from their signing until they are committed. */
export class Outbox {
  readonly totals = { batches: 0, tokens: 0, bytes: 0, tokensSetAside: 0 };
  /** Each batch gets the next. */
  lastPlace = 0;
  private readonly queue = new Map<number, Queued>();
  private readonly counts = new Map<string, number>();

  private constructor(
    private readonly db: Database,
    private readonly maxBytes: number,
  ) {}

  static open(dataFolder: string, maxBytes = DEFAULT_OUTBOX_BYTES): Promise<Outbox> {
    const path = join(dataFolder, "outbox");
    return openDatabase({ path, place: path, create: true }, async (db) => {
      const outbox = new Outbox(db, maxBytes);
      for await (const [key, value] of db.iterator()) {
        outbox.lastPlace = new ByteReader(key, "outbox key").uint(8);
        outbox.note(decode(outbox.lastPlace, value).queued);
      }
      return outbox;
    });
  }

  /** Input must wait. What is under way still goes in. */
  get isFull(): boolean {
    return this.totals.bytes >= this.maxBytes || this.totals.batches >= MAX_BATCHES;
  }

  /** Oldest first. */
  all(): IterableIterator<Queued> {
    return this.queue.values();
  }

  countOf(name: string): number {
    return this.counts.get(name) ?? 0;
  }

  /** Resolves once they are on disk. One call at a time. */
  async add(batches: readonly (readonly [name: string, batch: SignedBatch])[]): Promise<void> {
    const write = this.db.batch();
    const added = batches.map(([name, batch]) => {
      const value = encode(name, batch);
      write.put(keyAt(++this.lastPlace), value);
      return decode(this.lastPlace, value).queued;
    });
    await write.write({ sync: true });
    for (const queued of added) this.note(queued);
  }

  /** Null if it has left the outbox meanwhile. */
  async read({ place }: Queued): Promise<Uint8Array | null> {
    const [value]: (Uint8Array | undefined)[] = await this.db.getMany([keyAt(place)]);
    return value ? decode(place, value).bytes : null;
  }

  /** Puts another batch in the same place. */
  async replace(old: Queued, batch: SignedBatch): Promise<Queued> {
    const value = encode(old.name, batch);
    await this.db.put(keyAt(old.place), value, { sync: true });
    const { queued } = decode(old.place, value);
    this.count(old, -1);
    this.note(queued);
    return queued;
  }

  /** Not synced: a batch that a crash brings back is found to be committed. */
  async remove(committed: readonly Queued[]): Promise<void> {
    const write = this.db.batch();
    for (const queued of committed) write.del(keyAt(queued.place));
    await write.write();
    for (const queued of committed) if (this.queue.delete(queued.place)) this.count(queued, -1);
  }

  /** Takes a batch that cannot be committed out of the others' way. The next start tries again. */
  setAside(queued: Queued): void {
    if (!this.queue.delete(queued.place)) return;
    this.count(queued, -1);
    this.totals.tokensSetAside += queued.count;
  }

  /** Reads only the batches whose times can hold one of the tokens. */
  readonly queuedAmong: StoredAmong = async (tokens) => {
    const wanted = new Set(tokens.map(({ key }) => key));
    const found = new Set<string>();
    const [first, last] = timesOf(tokens);
    for (const queued of wanted.size > 0 ? [...this.queue.values()] : []) {
      const bytes = queued.from <= last && queued.to >= first ? await this.read(queued) : null;
      for (const { key } of bytes ? verifyBatch(bytes).tokens : [])
        if (wanted.has(key)) found.add(key);
    }
    return found;
  };

  close(): Promise<void> {
    return this.db.close();
  }

  private note(queued: Queued): void {
    this.queue.set(queued.place, queued);
    this.count(queued, 1);
  }

  private count({ name, count, size }: Queued, sign: 1 | -1): void {
    this.counts.set(name, this.countOf(name) + sign);
    this.totals.batches += sign;
    this.totals.tokens += sign * count;
    this.totals.bytes += sign * size;
  }
}
