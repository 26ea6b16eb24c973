// seek-bzip unpacks one block at a time. We find the blocks, so that a stream needs no seeking,
// joined files need nothing special, and a damaged block costs only itself.
import { createRequire } from "node:module";
import type { OnDamage } from "./gzip.js";

interface SeekBzip {
  decodeBlock(input: Buffer, bitPosition: number): Buffer;
}

/** The 48 bits that begin a block, and that end a stream. Neither need begin on a byte. */
const MARKS = { block: 0x3141_5926_5359n, end: 0x1772_4538_5090n };
const LARGEST_BLOCKS = Buffer.from("BZh9");
/** No block is packed to as much. */
const MAX_BLOCK_BYTES = 2 * 1024 * 1024;
/** With the CRC that follows it. */
const END_BITS = 80;

interface Mark {
  readonly bit: number;
  readonly isBlock: boolean;
}

/** Each mark at each of the 8 shifts, with the 5 whole bytes that it then has. */
const PATTERNS = Object.entries(MARKS).flatMap(([name, mark]) =>
  Array.from({ length: 8 }, (_, shift) => {
    const hex = (mark << BigInt(8 - shift)).toString(16).padStart(14, "0");
    return {
      mark,
      shift,
      isBlock: name === "block",
      middle: Buffer.from(hex, "hex").subarray(1, 6),
    };
  }),
);

/** Those that begin in byte `from` or later, and have all 7 of their bytes in `data`. */
function marksIn(data: Buffer, from: number): Mark[] {
  const found: Mark[] = [];
  for (const { mark, shift, isBlock, middle } of PATTERNS) {
    for (let at = from; (at = data.indexOf(middle, at + 1)) > 0 && at + 6 <= data.length;) {
      const bits = BigInt(`0x${data.toString("hex", at - 1, at + 6)}`) >> BigInt(8 - shift);
      if (BigInt.asUintN(48, bits) === mark) found.push({ bit: 8 * (at - 1) + shift, isBlock });
    }
  }
  return found.sort((a, b) => a.bit - b.bit);
}

/** An MRT file from 11 April 2005 begins with "BZh" too. */
export function isBzip2(head: Buffer): boolean {
  return (
    /^BZh[1-9]/.test(head.toString("latin1", 0, 4)) && marksIn(head.subarray(0, 11), 4).length > 0
  );
}

export async function* bunzip2(
  packed: AsyncIterable<Buffer>,
  onDamage: OnDamage,
): AsyncGenerator<Buffer> {
  const library = createRequire(import.meta.url)("seek-bzip") as SeekBzip;
  let data = Buffer.of();
  /** The place of `data` in the file, and the latest mark, which is in its first byte. */
  let base = 0;
  let last: Mark | null = null;
  const unpack = (mark: Mark, end: number, cause: string): Buffer[] => {
    try {
      const block = Buffer.concat([LARGEST_BLOCKS, data.subarray(mark.bit >> 3, end)]);
      return [library.decodeBlock(block, 8 * LARGEST_BLOCKS.length + (mark.bit & 7))];
    } catch {
      onDamage(`byte ${base + (mark.bit >> 3)}`, cause);
      return [];
    }
  };
  for await (const chunk of packed) {
    const searched = Math.max(0, data.length - 6);
    data = Buffer.concat([data, chunk]);
    for (const mark of marksIn(data, searched)) {
      if (last?.isBlock) yield* unpack(last, (mark.bit >> 3) + 1, "this bzip2 block is damaged");
      last = mark;
    }
    const done = last ? last.bit >> 3 : 0;
    [data, base] = [data.subarray(done), base + done];
    last &&= { ...last, bit: last.bit & 7 };
    if (data.length > MAX_BLOCK_BYTES) {
      onDamage(`byte ${base}`, "what follows is not bzip2 data");
      return;
    }
  }
  const cut = "the compressed data is cut short";
  const whole = last?.isBlock ? unpack(last, data.length, `${cut} in this block`) : [];
  yield* whole;
  const end = Math.ceil(((last?.bit ?? 0) + END_BITS) / 8);
  if (whole.length > 0 || (!last?.isBlock && data.length < end))
    onDamage(`byte ${base + data.length}`, cut);
  else if (!last?.isBlock && data.subarray(end).some((byte) => byte !== 0))
    onDamage(`byte ${base + end}`, "what follows is not bzip2 data");
}
