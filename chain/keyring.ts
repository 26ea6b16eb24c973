import { existsSync, mkdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { renameDurably } from "./durable-file.js";
import { loadOrCreateKey, type StoredKey } from "./keys.js";

/** A member's own keys. The slot of a node's key is the node's name. */
export const SLOTS = { admin: "member/admin", engine: "member/engine", peer: "member/peer" };

/** The private keys of a data folder. A successor waits beside its key until it is listed. */
export class Keyring {
  private readonly loaded = new Map<string, StoredKey>();

  constructor(private readonly dataFolder: string) {}

  pathOf(slot: string): string {
    return join(this.dataFolder, "keys", `${slot}.key`);
  }

  has(slot: string): boolean {
    return existsSync(this.pathOf(slot));
  }

  /** Makes the key if there is none. */
  key(slot: string): StoredKey {
    const known = this.loaded.get(slot);
    if (known) return known;
    mkdirSync(dirname(this.pathOf(slot)), { recursive: true, mode: 0o700 });
    const key = loadOrCreateKey(this.pathOf(slot));
    this.loaded.set(slot, key);
    return key;
  }

  /** Makes the successor if there is none. */
  successor(slot: string): StoredKey {
    return loadOrCreateKey(this.successorPath(slot));
  }

  dropSuccessor(slot: string): void {
    rmSync(this.successorPath(slot), { force: true });
  }

  hasSuccessor(slot: string): boolean {
    return existsSync(this.successorPath(slot));
  }

  /** Puts the successor in the key's place if `isListed` says so. The old secret is then gone. */
  promote(slot: string, isListed: (publicKey: string) => boolean): boolean {
    if (!this.hasSuccessor(slot) || !isListed(this.successor(slot).publicKey)) return false;
    renameDurably(this.successorPath(slot), this.pathOf(slot));
    this.loaded.delete(slot);
    return true;
  }

  /** For a key that can never sign again. */
  replace(slot: string): void {
    this.successor(slot);
    this.promote(slot, () => true);
  }

  private successorPath(slot: string): string {
    return `${this.pathOf(slot)}.next`;
  }
}
