import { ByteReader, ByteWriter } from "../../bgp/bytes.js";
import { sha256Hex } from "../hashing.js";
import type { Position } from "./block.js";

/** The last block of an engine's own chain that has been read. Empty ones count there. */
export interface EnginePosition {
  readonly engine: string;
  readonly height: number;
  /** The latest block that had transactions of ours, and their digest. */
  readonly landmark: Position;
}

/** In whatever order they come. Their beginnings have a random part, and tell them apart. */
export function digestOf(transactions: readonly Uint8Array[]): string {
  const starts = transactions.map((bytes) => sha256Hex(bytes.subarray(0, 256)));
  return sha256Hex(starts.sort().join());
}

export function encodePosition({ engine, height, landmark }: EnginePosition): Uint8Array {
  const writer = new ByteWriter().uint(height, 8).uint(landmark.height, 8).hex(landmark.hash);
  return writer.latin1(engine).view();
}

export function decodePosition(bytes: Uint8Array): EnginePosition {
  const reader = new ByteReader(bytes, "engine position");
  const [height, landmark] = [reader.uint(8), { height: reader.uint(8), hash: reader.hex(32) }];
  return { height, landmark, engine: String.fromCharCode(...reader.rest()) };
}
