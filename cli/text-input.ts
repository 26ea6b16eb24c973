// The one place where text files are decoded, so that all of them may be saved in any usual way.
import { createReadStream } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { FormatError } from "../bgp/bytes.js";
import { causeOf } from "./system-errors.js";

/** The first bytes of a stream, and the whole stream again. */
async function peek(stream: Readable): Promise<[head: Buffer, all: AsyncIterable<Buffer>]> {
  const chunks = stream[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
  let head = Buffer.of();
  while (head.length < 4) {
    const next = await chunks.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): AsyncGenerator<Buffer> {
    yield head;
    yield* chunks;
  }
  return [head, all()];
}

/** By the byte-order mark, or by where the zero byte of a first ASCII character stands. */
function encodingOf([a, b, c, d]: Buffer): string {
  if (a === 0x42 && b === 0x5a && c === 0x68)
    throw new FormatError("it is packed with bzip2; unpack it, or pipe it in from bzcat as -");
  const wide = (a === 0 && b === 0) || (a !== undefined && c === 0 && d === 0);
  if (wide) throw new FormatError("it is binary or UTF-32; expected text in UTF-8 or UTF-16");
  if ((a === 0xff && b === 0xfe) || b === 0) return "utf-16le";
  return (a === 0xfe && b === 0xff) || a === 0 ? "utf-16be" : "utf-8";
}

/** Reads a file, or standard input for "-": UTF-8 or UTF-16, plain or gzip. */
export async function* readTextChunks(path: string): AsyncGenerator<string> {
  try {
    let [head, chunks] = await peek(path === "-" ? process.stdin : createReadStream(path));
    if (head[0] === 0x1f && head[1] === 0x8b) {
      // An error reaches the reader through the last stream, so the callback has nothing to do.
      [head, chunks] = await peek(pipeline(Readable.from(chunks), createGunzip(), () => undefined));
    }
    const decoder = new TextDecoder(encodingOf(head));
    for await (const chunk of chunks) yield decoder.decode(chunk, { stream: true });
    yield decoder.decode();
  } catch (error) {
    throw new FormatError(`${path}: ${causeOf(error)}`);
  }
}

export async function readText(path: string, limit: number): Promise<string> {
  let text = "";
  for await (const chunk of readTextChunks(path)) {
    text += chunk;
    if (text.length > limit)
      throw new FormatError(`${path}: it is above the limit of ${limit} bytes`);
  }
  return text;
}
