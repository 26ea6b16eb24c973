// The keys of the LevelDB store. Batches are numbered across the ledger by an `ordinal`, from 1.
import { ByteReader, ByteWriter } from "../../bgp/bytes.js";
import { writePrefix } from "../../bgp/prefix-encoding.js";
import type { Prefix } from "../../bgp/prefix.js";
import type { SignedBatch } from "../batch.js";

const ORDINAL_SIZE = 6;
/** So much of a Key narrows a search to one batch, nearly always. Readers compare the rest. */
const KEY_DIGITS = 16;

const start = (letter: string): ByteWriter => new ByteWriter().latin1(letter);

export const HEAD = start("H").view();
export const SIGNERS = start("S").view();

/** How far the engine's own chain has been read. The embedded engine has none. */
export const ENGINE = start("E").view();
/** The motions and rivals of a block, where it has any. */
export const EXTRAS = start("X").view();

export const extrasKey = (height: number): Uint8Array => withOrdinal(start("X"), height);
export const blockKey = (height: number): Uint8Array => withOrdinal(start("B"), height);
export const batchKey = (ordinal: number): Uint8Array => withOrdinal(start("T"), ordinal);
export const signerKey = (signer: string): Uint8Array => start("S").hex(signer).view();
export const numberKey = (signer: string, number: number): Uint8Array =>
  start("N").hex(signer).uint(number, 8).view();

// An index entry is a stem, then the ordinal of a batch that has such a token. It has no value.
export const INDEX_RANGE = { gte: start("a").view(), lt: start("q").view() };
export const keyStem = (key: string, writer = new ByteWriter()): ByteWriter =>
  writer.latin1("k").hex(key, KEY_DIGITS);
export const prefixStem = (prefix: Prefix, writer = new ByteWriter()): ByteWriter =>
  writePrefix(writer.latin1("p"), prefix);
export const asStem = (as: number, writer = new ByteWriter()): ByteWriter =>
  writer.latin1("a").u32(as);

export function withOrdinal(writer: ByteWriter, ordinal: number): Uint8Array {
  return writer.uint(ordinal, ORDINAL_SIZE).view();
}

export function entryOf(stem: Uint8Array, ordinal: number): Uint8Array {
  return withOrdinal(new ByteWriter().bytes(stem), ordinal);
}

export function ordinalIn(bytes: Uint8Array): number {
  return new ByteReader(bytes.subarray(-ORDINAL_SIZE), "ledger index").uint(ORDINAL_SIZE);
}

/** The keys that begin with `stem` and go on for at most 32 bytes. */
export function rangeOf(stem: Uint8Array): { gte: Uint8Array; lte: Uint8Array } {
  return { gte: stem, lte: Uint8Array.of(...stem, ...new Uint8Array(32).fill(0xff)) };
}

/** Calls `visit` once for each index entry of a batch. The bytes are reused after it returns. */
export function forEachIndexKey(
  batch: SignedBatch,
  ordinal: number,
  visit: (key: Uint8Array) => void,
): void {
  const writer = new ByteWriter();
  const seen = new Set<number | string>();
  const isNew = (value: number | string): boolean => seen.size < seen.add(value).size;
  for (const { key, prefix, un } of batch.tokens) {
    visit(withOrdinal(keyStem(key, writer.reset()), ordinal));
    if (isNew(prefix)) visit(withOrdinal(prefixStem(prefix, writer.reset()), ordinal));
    if (isNew(un)) visit(withOrdinal(asStem(un, writer.reset()), ordinal));
  }
}
