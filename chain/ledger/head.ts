import { ByteReader, ByteWriter } from "../../bgp/bytes.js";
import type { SignedBatch } from "../batch.js";
import { sha256Hex } from "../hashing.js";
import { encodeBlock, ENTRY_KINDS, inGroups, MAX_BLOCK_BYTES, type Position } from "./block.js";

const STORE_VERSION = 2;

/** The latest block, and the totals up to it. */
export interface Head extends Position {
  readonly batches: number;
  readonly tokens: number;
}

/** What has passed the rules. */
export interface Accepted {
  readonly batches: readonly SignedBatch[];
  readonly motions: readonly { readonly bytes: Uint8Array }[];
  readonly rivals: readonly SignedBatch[];
}

/** A block that is not stored yet, and the head that it would make. */
export interface DraftBlock extends Accepted {
  readonly bytes: Uint8Array;
  readonly head: Head;
}

export function encodeHead({ height, hash, batches, tokens }: Head): Uint8Array {
  const writer = new ByteWriter().u8(STORE_VERSION).uint(height, 8).hex(hash);
  return writer.uint(batches, 8).uint(tokens, 8).view();
}

export function decodeHead(bytes: Uint8Array): Head {
  const reader = new ByteReader(bytes, "ledger head");
  const version = reader.u8();
  if (version !== STORE_VERSION) {
    reader.fail(`this release reads version ${STORE_VERSION}, not ${version}`);
  }
  const [height, hash] = [reader.uint(8), reader.hex(32)];
  return { height, hash, batches: reader.uint(8), tokens: reader.uint(8) };
}

export const bytesOf = (entries: Accepted["motions"]): Uint8Array[] =>
  entries.map(({ bytes }) => bytes);

/** As few blocks after `start` as will hold the entries; none if there are none. */
export function draftBlocks(start: Head, accepted: Accepted): DraftBlock[] {
  const all = ENTRY_KINDS.flatMap((kind): Accepted["motions"] => accepted[kind]);
  let head = start;
  return inGroups(all, ({ bytes }) => bytes.length, MAX_BLOCK_BYTES).map((group) => {
    const included = new Set<object>(group);
    const part = <T extends object>(entries: readonly T[]): T[] =>
      entries.filter((entry) => included.has(entry));
    const [batches, motions, rivals] = [
      part(accepted.batches),
      part(accepted.motions),
      part(accepted.rivals),
    ];
    const height = head.height + 1;
    const bytes = encodeBlock({
      height,
      previous: head.hash,
      batches: bytesOf(batches),
      motions: bytesOf(motions),
      rivals: bytesOf(rivals),
    });
    const tokens = batches.reduce((sum, { count }) => sum + count, head.tokens);
    head = { height, hash: sha256Hex(bytes), batches: head.batches + batches.length, tokens };
    return { batches, motions, rivals, bytes, head };
  });
}
