// What a member hands to a BFT engine: batches or motions, each signed by itself.
import { randomInt } from "node:crypto";
import { ByteReader, ByteWriter } from "../../bgp/bytes.js";
import { MAX_BATCH_BYTES } from "../batch.js";
import { Refused } from "../refusal.js";

const MAGIC = "RSCX";
const VERSION = 1;
/** Less than any batch or motion. It bounds the refusals that one block can cost. */
const MIN_ENTRY_BYTES = 128;

export const MAX_TRANSACTION_ENTRIES = 256;
/** Room for the largest batch. In base64 it stays below the engines' limit on a request. */
export const MAX_TRANSACTION_BYTES = MAX_BATCH_BYTES + 4096;

/** Each call gives other bytes, as an engine drops a transaction that it has seen before. */
export function encodeTransaction(entries: readonly Uint8Array[]): Uint8Array {
  const writer = new ByteWriter(entries.reduce((size, entry) => size + entry.length + 4, 11));
  writer
    .latin1(MAGIC)
    .u8(VERSION)
    .u32(randomInt(2 ** 32))
    .u16(entries.length);
  for (const entry of entries) writer.u32(entry.length).bytes(entry);
  return writer.view();
}

export function decodeTransaction(bytes: Uint8Array): Uint8Array[] {
  if (bytes.length > MAX_TRANSACTION_BYTES) {
    const cause = `${bytes.length} bytes is above the limit of ${MAX_TRANSACTION_BYTES}`;
    throw new Refused("too-large", `transaction: ${cause}`);
  }
  const reader = new ByteReader(bytes, "transaction");
  reader.expectFormat(MAGIC, VERSION);
  reader.advance(4);
  const length = reader.u16();
  if (length < 1 || length > MAX_TRANSACTION_ENTRIES) {
    reader.fail(`expected 1 to ${MAX_TRANSACTION_ENTRIES} entries, found ${length}`);
  }
  const entries = Array.from({ length }, () => {
    const size = reader.u32();
    if (size < MIN_ENTRY_BYTES) reader.fail(`an entry of ${size} bytes cannot be signed`);
    return reader.bytes(size);
  });
  reader.expectEnd();
  return entries;
}
