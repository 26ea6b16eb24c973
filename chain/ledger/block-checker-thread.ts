// The other side of BlockChecker.
import { parentPort, workerData } from "node:worker_threads";
import { BatchRefused, openBatch } from "../batch.js";
import { MemberList } from "../members.js";
import { decodeBlock } from "./block.js";

const members = MemberList.fromJSON(workerData);

function keysOf(batch: Uint8Array): string | null {
  try {
    return openBatch(batch, members)
      .tokens.map(({ key }) => key)
      .join("");
  } catch (error) {
    if (error instanceof BatchRefused) return null;
    throw error;
  }
}

parentPort?.on("message", (block: Uint8Array) => {
  parentPort?.postMessage(decodeBlock(block).batches.map(keysOf));
});
