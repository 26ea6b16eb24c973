import { FormatError } from "../../bgp/bytes.js";
import { openBatch, sameTokens } from "../batch.js";
import { listOf, requireConsortium, type Roster } from "../consortium/consortium.js";
import { readMotion } from "../consortium/motion.js";
import { within } from "../schema.js";
import { decodeBlock } from "./block.js";
import type { Head } from "./head.js";
import { forEachIndexKey, INDEX_RANGE } from "./store-keys.js";
import type { LedgerStore } from "./store.js";

/** FNV-1a. Sums of these compare two sets of keys in any order, without holding either. */
function checksum(bytes: Uint8Array): number {
  let hash = 0x811c9dc5;
  for (const byte of bytes) hash = Math.imul(hash ^ byte, 0x01000193);
  return hash;
}

/**
 * Checks every hash link, signature, batch number, vote and index. Throws at the first fault.
 * @param roster As at the genesis. A consortium is brought up to the last block.
 */
export async function auditLedger(store: LedgerStore, roster: Roster): Promise<Head> {
  const members = listOf(roster);
  const lastNumbers = new Map<string, number>();
  let [batches, tokens, indexSum] = [0, 0, 0];
  for (let height = 1; height <= store.head.height; height++) {
    const block = decodeBlock(await store.block(height));
    for (const bytes of block.batches) {
      const batch = within(`block ${height}`, () => openBatch(bytes, members));
      const name = `block ${height}: batch ${batch.number} of key ${batch.signer}`;
      if (batch.number !== (lastNumbers.get(batch.signer) ?? 0) + 1) {
        throw new FormatError(`${name} is out of sequence`);
      }
      if (Buffer.compare(bytes, (await store.batch(batch.signer, batch.number)) ?? Buffer.of())) {
        throw new FormatError(`${name} cannot be found by its number`);
      }
      lastNumbers.set(batch.signer, batch.number);
      tokens += batch.count;
      // The same token twice in one batch makes one entry.
      const sums = new Map<string, number>();
      forEachIndexKey(batch, ++batches, (key) =>
        sums.set(String.fromCharCode(...key), checksum(key)),
      );
      for (const sum of sums.values()) indexSum = (indexSum + sum) | 0;
    }
    for (const bytes of block.rivals) {
      const { signer, number } = within(`block ${height}`, () => openBatch(bytes, members));
      if (sameTokens((await store.batch(signer, number)) ?? bytes, bytes)) {
        throw new FormatError(`block ${height}: batch ${number} of key ${signer} is no rival`);
      }
    }
    within(`block ${height}`, () => {
      for (const motion of block.motions.map(readMotion)) {
        requireConsortium(roster).apply(motion, (key) => lastNumbers.get(key) ?? 0);
      }
    });
  }
  const { head } = store;
  const numbersHold = [...lastNumbers].every(([key, last]) => store.lastNumberOf(key) === last);
  const hashHolds = (await store.headAt(head.height))?.hash === head.hash;
  if (head.batches !== batches || head.tokens !== tokens || !numbersHold || !hashHolds) {
    throw new FormatError("the ledger's totals do not match its blocks");
  }
  for await (const key of store.db.keys(INDEX_RANGE)) indexSum = (indexSum - checksum(key)) | 0;
  if (indexSum !== 0) throw new FormatError("the ledger's indexes do not match its blocks");
  return head;
}
