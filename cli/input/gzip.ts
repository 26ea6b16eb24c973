import { createGunzip } from "node:zlib";
import { errorCode } from "../../chain/durable-file.js";
import { causeOf } from "../system-errors.js";

/** @param place As "byte 120". */
export type OnDamage = (place: string, cause: string) => void;

/** A slice can unpack to a thousand times its size. The first is all that a look at the file needs. */
const SLICE_BYTES = { first: 2048, later: 64 * 1024 };

/**
 * Gives all that comes before any damage, also of several joined files. Reading zlib as a stream
 * would lose what it holds when it fails.
 */
export async function* gunzip(
  packed: AsyncIterable<Buffer>,
  onDamage: OnDamage,
): AsyncGenerator<Buffer> {
  const zlib = createGunzip({ chunkSize: 1024 * 1024 });
  const unpacked: Buffer[] = [];
  let settle: (error?: Error | null) => void = () => undefined;
  zlib.on("data", (chunk: Buffer) => unpacked.push(chunk));
  zlib.on("error", (error) => settle(error));
  zlib.on("close", () => settle());
  const feed = (slice: Buffer | null): Promise<Error | null | undefined> =>
    new Promise((resolve) => {
      settle = resolve;
      if (slice) zlib.write(slice, resolve);
      else zlib.end();
    });
  const fail = (error: Error, offset: number): void => {
    const isCut = errorCode(error) === "Z_BUF_ERROR";
    onDamage(
      `byte ${offset}`,
      isCut ? causeOf(error) : `the gzip data is damaged here or before: ${error.message}`,
    );
  };
  try {
    let offset = 0;
    let isPadding = false;
    for await (const chunk of packed) {
      for (let at = 0; at < chunk.length;) {
        const slice = chunk.subarray(at, (at += SLICE_BYTES[offset === 0 ? "first" : "later"]));
        const ready = unpacked.splice(0);
        // zlib works on another thread while the last slice's data is being read.
        const feeding = isPadding ? null : feed(slice);
        yield* ready;
        const error = await feeding;
        if (error || offset === 0) yield* unpacked.splice(0);
        offset += slice.length;
        if (error) {
          fail(error, offset);
          return;
        }
        // At a zero after the end of a file, zlib stops without a word.
        isPadding ||= zlib.bytesWritten < offset;
        const unread = slice.subarray(Math.max(0, slice.length - (offset - zlib.bytesWritten)));
        if (unread.some((byte) => byte !== 0)) {
          yield* unpacked.splice(0);
          onDamage(`byte ${zlib.bytesWritten}`, "what follows is not gzip data");
          return;
        }
      }
    }
    const error = isPadding ? null : await feed(null);
    yield* unpacked.splice(0);
    if (error) fail(error, offset);
  } finally {
    zlib.destroy();
  }
}
