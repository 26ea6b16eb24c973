// The one place where files are opened and unpacked, by what they hold and not by their names.
import { createReadStream } from "node:fs";
import { bunzip2, isBzip2 } from "./bzip2.js";
import { gunzip, type OnDamage } from "./gzip.js";

const HEAD_BYTES = 1024;

export interface Bytes {
  /** The first kilobyte or more, if there is as much. */
  readonly head: Buffer;
  /** All of it, the head too. */
  readonly chunks: AsyncGenerator<Buffer>;
  /** Lets go of the file before its end. */
  readonly close: () => void;
  readonly isPacked: boolean;
}

async function peek(stream: AsyncIterable<Buffer>): Promise<Pick<Bytes, "head" | "chunks">> {
  const rest = stream[Symbol.asyncIterator]();
  let head = Buffer.of();
  for (let next; head.length < HEAD_BYTES && !(next = await rest.next()).done;)
    head = Buffer.concat([head, next.value]);
  async function* all(): AsyncGenerator<Buffer> {
    yield head;
    for (let next; !(next = await rest.next()).done;) yield next.value;
  }
  return { head, chunks: all() };
}

/**
 * Opens a file, or standard input for "-": plain, gzip or bzip2.
 * @param onRead Told of the bytes as they lie on disk.
 */
export async function openBytes(
  path: string,
  onDamage: OnDamage,
  onRead: (count: number) => void = () => undefined,
): Promise<Bytes> {
  const stream = path === "-" ? process.stdin : createReadStream(path);
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      onRead(chunk.length);
      yield chunk;
    }
  }
  const { head, chunks } = await peek(counted());
  const unpack = head[0] === 0x1f && head[1] === 0x8b ? gunzip : isBzip2(head) ? bunzip2 : null;
  const close = (): void => void stream.destroy();
  if (!unpack) return { head, chunks, close, isPacked: false };
  return { ...(await peek(unpack(chunks, onDamage))), close, isPacked: true };
}
