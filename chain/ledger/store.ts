import { EventEmitter, once } from "node:events";
import { join } from "node:path";
import { Level } from "level";
import { ByteReader, ByteWriter, FormatError, messageOf, toHex } from "../../bgp/bytes.js";
import type { SignedBatch } from "../batch.js";
import { errorCode } from "../durable-file.js";
import { sha256Hex } from "../hashing.js";
import { encodeBlock, type Position } from "./block.js";
import { readCheckpoint, writeCheckpoint } from "./checkpoint.js";
import * as keys from "./store-keys.js";

const STORE_VERSION = 1;
const CHECKPOINT_INTERVAL_MS = 5000;
const NOTHING = new Uint8Array();

export type Database = Level<Uint8Array, Uint8Array>;

/** The latest block, and the totals up to it. */
export interface Head extends Position {
  readonly batches: number;
  readonly tokens: number;
}

function encodeHead({ height, hash, batches, tokens }: Head): Uint8Array {
  const writer = new ByteWriter().u8(STORE_VERSION).uint(height, 8).hex(hash);
  return writer.uint(batches, 8).uint(tokens, 8).view();
}

function decodeHead(bytes: Uint8Array): Head {
  const reader = new ByteReader(bytes, "ledger head");
  const version = reader.u8();
  if (version !== STORE_VERSION) {
    reader.fail(`this release reads version ${STORE_VERSION}, not ${version}`);
  }
  const [height, hash] = [reader.uint(8), reader.hex(32)];
  return { height, hash, batches: reader.uint(8), tokens: reader.uint(8) };
}

/** The committed blocks on disk, with their indexes. It checks no rules: engines do that. */
export class LedgerStore {
  private readonly appended = new EventEmitter().setMaxListeners(0);
  private readonly lastNumbers = new Map<string, number>();
  private checkpointedAt = 0;
  private latestBlock: Uint8Array | null = null;

  private constructor(
    readonly db: Database,
    private readonly folder: string,
    readonly network: string,
    private current: Head,
  ) {}

  static async open(folder: string, network: string): Promise<LedgerStore> {
    const checkpoint = readCheckpoint(folder);
    const db: Database = new Level(join(folder, "level"), {
      keyEncoding: "view",
      valueEncoding: "view",
      writeBufferSize: 16 * 1024 * 1024,
      createIfMissing: !checkpoint,
    });
    try {
      await db.open();
      const store = new LedgerStore(db, folder, network, emptyHead(network));
      await store.load(checkpoint);
      return store;
    } catch (error) {
      await db.close();
      const cause = error instanceof Error && error.cause ? error.cause : error;
      if (errorCode(cause) === "LEVEL_LOCKED") {
        throw new Error(`${folder} is in use by another process; stop that one first`, {
          cause: error,
        });
      }
      throw new FormatError(`${folder}: ${messageOf(cause)}`);
    }
  }

  private async load(checkpoint: Position | null): Promise<void> {
    const head = await this.get(keys.HEAD);
    if (head) this.current = decodeHead(head);
    if ((await this.headAt(0))?.hash !== this.network) {
      if (head)
        throw new FormatError("this ledger belongs to another network than the member list");
      await this.db.put(keys.blockKey(0), encodeHead(this.current), { sync: true });
    }
    if (checkpoint && (await this.headAt(checkpoint.height))?.hash !== checkpoint.hash) {
      const lost = `the ledger once reached block ${checkpoint.height}, which is now missing or altered`;
      throw new FormatError(`${lost}; restore the folder from a backup`);
    }
    for await (const [key, value] of this.db.iterator(keys.rangeOf(keys.SIGNERS))) {
      this.lastNumbers.set(toHex(key.subarray(1)), keys.ordinalIn(value));
    }
  }

  get head(): Head {
    return this.current;
  }

  /** The number of the signer's latest batch; 0 if it has none. */
  lastNumberOf(signer: string): number {
    return this.lastNumbers.get(signer) ?? 0;
  }

  /** Stores one block, wholly or not at all, and waits for the disk. One call at a time. */
  async append(batches: readonly SignedBatch[]): Promise<void> {
    const height = this.current.height + 1;
    const previous = this.current.hash;
    const block = encodeBlock({ height, previous, batches: batches.map(({ bytes }) => bytes) });
    let { batches: ordinal, tokens } = this.current;
    // A chained batch copies each key at once, and is twenty times cheaper than an array.
    const write = this.db.batch();
    for (const batch of batches) {
      tokens += batch.count;
      write.put(keys.batchKey(++ordinal), batch.bytes);
      write.put(keys.numberKey(batch.signer, batch.number), keys.batchKey(ordinal));
      write.put(keys.signerKey(batch.signer), keys.withOrdinal(new ByteWriter(), batch.number));
      keys.forEachIndexKey(batch, ordinal, (key) => write.put(key, NOTHING));
    }
    const head = { height, hash: sha256Hex(block), batches: ordinal, tokens };
    write.put(keys.blockKey(height), encodeHead(head)).put(keys.HEAD, encodeHead(head));
    await write.write({ sync: true });

    [this.current, this.latestBlock] = [head, block];
    for (const { signer, number } of batches) this.lastNumbers.set(signer, number);
    this.appended.emit("block");
    if (Date.now() - this.checkpointedAt >= CHECKPOINT_INTERVAL_MS) this.checkpoint();
  }

  /** The head as it was at `height`. */
  async headAt(height: number): Promise<Head | null> {
    const bytes = await this.get(keys.blockKey(height));
    return bytes && decodeHead(bytes);
  }

  /** The encoded block. */
  async block(height: number): Promise<Uint8Array> {
    if (this.latestBlock && height === this.current.height) return this.latestBlock;
    const [before, after] = await Promise.all([this.headAt(height - 1), this.headAt(height)]);
    if (before && after) {
      const range = { gt: keys.batchKey(before.batches), lte: keys.batchKey(after.batches) };
      const batches = await this.db.values(range).all();
      const block = encodeBlock({ height, previous: before.hash, batches });
      if (sha256Hex(block) === after.hash) return block;
    }
    throw new FormatError(`block ${height} is missing or does not match its hash`);
  }

  /** Every block after `height`, at the reader's pace, then each new one until `signal` ends it. */
  async *follow(height: number, signal: AbortSignal): AsyncGenerator<Uint8Array> {
    for (let next = height + 1; !signal.aborted;) {
      if (next <= this.current.height) yield await this.block(next++);
      else await once(this.appended, "block", { signal }).catch(() => undefined);
    }
  }

  /** In the order of the ledger. */
  allBatches(): AsyncIterable<Uint8Array> {
    return this.db.values({ gte: keys.batchKey(1), lte: keys.batchKey(this.current.batches) });
  }

  batchAt(ordinal: number): Promise<Uint8Array | null> {
    return this.get(keys.batchKey(ordinal));
  }

  readonly batch = async (signer: string, number: number): Promise<Uint8Array | null> => {
    const key = await this.get(keys.numberKey(signer, number));
    return key && this.get(key);
  };

  async close(): Promise<void> {
    try {
      this.checkpoint();
    } finally {
      await this.db.close();
    }
  }

  private checkpoint(): void {
    writeCheckpoint(this.folder, this.current);
    this.checkpointedAt = Date.now();
  }

  private async get(key: Uint8Array): Promise<Uint8Array | null> {
    const [value] = await this.db.getMany([key]);
    return value ?? null;
  }
}

function emptyHead(network: string): Head {
  return { height: 0, hash: network, batches: 0, tokens: 0 };
}
