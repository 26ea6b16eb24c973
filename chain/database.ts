import { Level } from "level";
import { FormatError, messageOf } from "../bgp/bytes.js";
import { errorCode } from "./durable-file.js";

export type Database = Level<Uint8Array, Uint8Array>;

/** Opens a LevelDB store of bytes and runs `load` on it. Errors are reported under `place`. */
export async function openDatabase<T>(
  { path, place, create }: { path: string; place: string; create: boolean },
  load: (db: Database) => Promise<T>,
): Promise<T> {
  const db: Database = new Level(path, {
    keyEncoding: "view",
    valueEncoding: "view",
    writeBufferSize: 16 * 1024 * 1024,
    createIfMissing: create,
  });
  try {
    await db.open();
    return await load(db);
  } catch (error) {
    await db.close();
    const cause = error instanceof Error && error.cause ? error.cause : error;
    if (errorCode(cause) === "LEVEL_LOCKED") {
      throw new Error(`${place} is in use by another process; stop that one first`, {
        cause: error,
      });
    }
    throw new FormatError(`${place}: ${messageOf(cause)}`);
  }
}
