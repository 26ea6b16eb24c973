import { ByteReader, ByteWriter } from "../../bgp/bytes.js";
import { MAX_BATCH_BYTES } from "../batch.js";

const MAGIC = "RSCL";
const VERSION = 1;
/** Entries carry a kind, so that later ones, such as changes of membership, need no new format. */
const BATCH_ENTRY = 1;

/** The batches of one block take no more than this. */
export const MAX_BLOCK_BYTES = 2 * 1024 * 1024;

/** A place in the ledger. Height 0 comes before the first block; its hash is the network's id. */
export interface Position {
  readonly height: number;
  readonly hash: string;
}

export interface Block {
  readonly height: number;
  /** The SHA-256 of the previous block's encoding. */
  readonly previous: string;
  readonly batches: readonly Uint8Array[];
}

export function encodeBlock({ height, previous, batches }: Block): Uint8Array {
  const writer = new ByteWriter(batches.reduce((size, batch) => size + batch.length + 5, 49));
  writer.latin1(MAGIC).u8(VERSION).uint(height, 8).hex(previous).u32(batches.length);
  for (const batch of batches) writer.u8(BATCH_ENTRY).u32(batch.length).bytes(batch);
  return writer.view();
}

export function decodeBlock(bytes: Uint8Array): Block {
  const reader = new ByteReader(bytes, "block");
  if (String.fromCharCode(...reader.bytes(4)) !== MAGIC) reader.fail(`expected "${MAGIC}"`);
  const version = reader.u8();
  if (version !== VERSION) reader.fail(`this release reads version ${VERSION}, not ${version}`);
  const [height, previous] = [reader.uint(8), reader.hex(32)];
  const batches: Uint8Array[] = [];
  for (let left = reader.u32(); left > 0; left--) {
    const [kind, size] = [reader.u8(), reader.u32()];
    if (kind !== BATCH_ENTRY) reader.fail(`unknown kind of entry ${kind}; upgrade to read it`);
    if (size > MAX_BATCH_BYTES)
      reader.fail(`a batch is above the limit of ${MAX_BATCH_BYTES} bytes`);
    batches.push(reader.bytes(size));
  }
  reader.expectEnd();
  return { height, previous, batches };
}
