// The other side of BlockChecker.
import { parentPort } from "node:worker_threads";
import { verifyBatch } from "../batch.js";
import { orRefusal, Refused } from "../refusal.js";
import { decodeBlock } from "./block.js";

function keysOf(bytes: Uint8Array): string | null {
  const batch = orRefusal(() => verifyBatch(bytes));
  return batch instanceof Refused ? null : batch.tokens.map(({ key }) => key).join("");
}

parentPort?.on("message", (block: Uint8Array) => {
  parentPort?.postMessage(decodeBlock(block).batches.map(keysOf));
});
