// The bytes that are hashed and signed. docs/formats.md is the specification, and
// test/chain/vectors.json pins it: a change here needs a new version.
import { MAX_AS } from "../bgp/as-number.js";
import { type ByteReader, ByteWriter } from "../bgp/bytes.js";
import { type Hops, MAX_HOPS } from "../bgp/path.js";
import { readPrefix, writePrefix } from "../bgp/prefix-encoding.js";
import { STATE_CHANGES, type TokenBody } from "./token.js";

export const FORMAT_VERSION = 1;

const KEY_DOMAIN = "RSCT key\0";
const BATCH_DOMAIN = "RSCT batch\0";
const HAS_PT = 0x04;
const HAS_CN = 0x08;
const HAS_OP = 0x10;
const HAS_NP = 0x20;

export type KeyFields = Pick<TokenBody, "un" | "prefix" | "np" | "ts">;

/** What Key is the SHA-256 of. */
export function writeKeyInput(writer: ByteWriter, { un, prefix, np, ts }: KeyFields): ByteWriter {
  writePrefix(writer.latin1(KEY_DOMAIN).u8(FORMAT_VERSION).u32(un), prefix).u16(np?.length ?? 0);
  if (np) for (const as of np) writer.u32(as);
  return writer.uint(ts, 8);
}

/** Key is left out, and so is UN at the head of each path: a reader derives them. */
export function writeToken(writer: ByteWriter, token: TokenBody): ByteWriter {
  const { pt, cn, op, np } = token;
  const flags =
    (pt === null ? 0 : HAS_PT) | (cn === null ? 0 : HAS_CN) | (op ? HAS_OP : 0) | (np ? HAS_NP : 0);
  writer.u8(flags | STATE_CHANGES.indexOf(token.sc)).varint(token.un);
  writePrefix(writer, token.prefix).varint(token.ts);
  if (cn !== null) writer.varint(cn);
  if (pt !== null) writer.hex(pt);
  if (op) writeHops(writer, op);
  if (np) writeHops(writer, np);
  return writer;
}

function writeHops(writer: ByteWriter, hops: Hops): void {
  writer.varint(hops.length - 1);
  for (let i = 1; i < hops.length; i++) writer.varint(hops[i] ?? 0);
}

export function readToken(reader: ByteReader): TokenBody {
  const flags = reader.u8();
  const sc = STATE_CHANGES[flags & 3];
  if (!sc || flags >= 0x40) reader.fail(`unknown token flags 0x${flags.toString(16)}`);
  const un = reader.varint(MAX_AS, "UN");
  const prefix = readPrefix(reader);
  const ts = reader.varint(Number.MAX_SAFE_INTEGER, "TS");
  const cn = flags & HAS_CN ? reader.varint(MAX_AS, "CN") : null;
  const pt = flags & HAS_PT ? reader.hex(32) : null;
  const op = flags & HAS_OP ? readHops(reader, un) : null;
  const np = flags & HAS_NP ? readHops(reader, un) : null;
  return { pt, sc, un, cn, prefix, op, np, ts };
}

/** Recent paths, by a hash of their hops. Prefixes that move together then share one array. */
const recentPaths = new Array<Hops>(4096).fill([]);
const hopsRead = new Float64Array(MAX_HOPS);

function readHops(reader: ByteReader, un: number): Hops {
  const length = reader.varint(MAX_HOPS - 1, "the length of a path") + 1;
  let hash = 0;
  for (let i = 0; i < length; i++) {
    hopsRead[i] = i === 0 ? un : reader.varint(MAX_AS, "a hop");
    hash = Math.imul(hash + (hopsRead[i] ?? 0), 0x9e3779b1);
  }
  const known = recentPaths[hash >>> 20];
  if (known?.length === length && known.every((as, i) => as === hopsRead[i])) return known;
  const hops = new Array<number>(length);
  for (let i = 0; i < length; i++) hops[i] = hopsRead[i] ?? 0;
  return (recentPaths[hash >>> 20] = hops);
}

/** All that one signature vouches for. Hashes and keys are in hexadecimal. */
export interface BatchStatement {
  readonly network: string;
  readonly signer: string;
  readonly number: number;
  readonly count: number;
  readonly root: string;
}

export function encodeStatement(statement: BatchStatement): Uint8Array {
  const { network, signer, number, count, root } = statement;
  const writer = new ByteWriter(128).latin1(BATCH_DOMAIN).u8(FORMAT_VERSION);
  return writer.hex(network).hex(signer).uint(number, 8).u32(count).hex(root).view();
}
