// LevelDB drops a damaged end of its log without a word. This small file beside it says how far
// the ledger had come, so that such a loss is noticed.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { writeDurably } from "../durable-file.js";
import { hexSchema, parseJson, parseWith, versionSchema, within } from "../schema.js";
import type { Position } from "./block.js";

const schema = z.strictObject({
  format: z.literal("rsct-ledger"),
  version: versionSchema(1),
  height: z.int().min(0),
  hash: hexSchema(32),
});

export function readCheckpoint(folder: string): Position | null {
  const path = join(folder, "checkpoint.json");
  if (!existsSync(path)) return null;
  return within(path, () => parseWith(schema, parseJson(readFileSync(path, "utf8"))));
}

export function writeCheckpoint(folder: string, { height, hash }: Position): void {
  const text = JSON.stringify({ format: "rsct-ledger", version: 1, height, hash });
  writeDurably(join(folder, "checkpoint.json"), `${text}\n`);
}
