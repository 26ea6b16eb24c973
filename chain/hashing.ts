import { hash } from "node:crypto";
import { ByteWriter } from "../bgp/bytes.js";
import { type KeyFields, writeKeyInput } from "./token-encoding.js";

// `hash` is three times faster when it returns a string than when it returns a Buffer.
const scratch = new ByteWriter(256);

export function sha256Hex(data: Uint8Array | string): string {
  return hash("sha256", data, "hex");
}

export function keyOf(token: KeyFields): string {
  return sha256Hex(writeKeyInput(scratch.reset(), token).view());
}

/** The Merkle tree of RFC 9162 §2.1 over one leaf or more. */
export class MerkleTree {
  /** From the leaves up. Each hash is 32 characters, one for each byte. */
  private readonly levels: string[][];

  /** @param ends Where each leaf ends in `data`. The first begins at 0, the others in turn. */
  constructor(data: Uint8Array, ends: readonly number[]) {
    let level = ends.map((end, i) => {
      const start = i === 0 ? 0 : (ends[i - 1] ?? 0);
      return hash("sha256", scratch.reset().u8(0).range(data, start, end).view(), "binary");
    });
    this.levels = [level];
    while (level.length > 1) {
      level = parentsOf(level);
      this.levels.push(level);
    }
  }

  get root(): string {
    return hexOf(this.levels.at(-1)?.[0] ?? "");
  }

  /** The siblings on the way from a leaf to the root. */
  inclusionPath(index: number): string[] {
    return this.levels.flatMap((level, height) => {
      const sibling = level[(index >> height) ^ 1];
      return sibling === undefined ? [] : [hexOf(sibling)];
    });
  }
}

function parentsOf(level: readonly string[]): string[] {
  const parents: string[] = [];
  for (let i = 0; i < level.length; i += 2) {
    const left = level[i] ?? "";
    const right = level[i + 1];
    // A node without a sibling moves up unchanged, which gives the RFC's shape.
    if (right === undefined) parents.push(left);
    else
      parents.push(
        hash("sha256", scratch.reset().u8(1).latin1(left).latin1(right).view(), "binary"),
      );
  }
  return parents;
}

function hexOf(binary: string): string {
  return Buffer.from(binary, "latin1").toString("hex");
}
