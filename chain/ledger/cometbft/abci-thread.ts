// The other side of AbciRelay. It answers what needs no state, and passes the rest on.
import { parentPort, workerData } from "node:worker_threads";
import {
  type Request,
  type RequestPrepareProposal,
  ResponseProcessProposal_ProposalStatus as ProposalStatus,
} from "cosmjs-types/tendermint/abci/types";
import { messageOf } from "../../../bgp/bytes.js";
import type { FromThread, ToThread } from "./abci-relay.js";
import { type AbciAnswer, abciServer } from "./abci-server.js";

/** What protobuf adds to a transaction in a block, at most. */
const TRANSACTION_OVERHEAD = 6;
/** Or a faulty proposer could fill a block with a million scraps, each to be refused. */
const MAX_TRANSACTIONS = 2048;

const waiting = new Map<number, (answer: AbciAnswer | null) => void>();
const post = (message: FromThread): void => parentPort?.postMessage(message);
let lastId = 0;

function thoseThatFit({ txs, maxTxBytes }: RequestPrepareProposal): Uint8Array[] {
  let size = 0;
  return txs
    .slice(0, MAX_TRANSACTIONS)
    .filter(({ length }) => (size += length + TRANSACTION_OVERHEAD) <= maxTxBytes);
}

async function answer(request: Request): Promise<AbciAnswer | null> {
  const { echo, prepareProposal, processProposal } = request;
  if (request.flush) return { flush: {} };
  if (echo) return { echo };
  if (prepareProposal) return { prepareProposal: { txs: thoseThatFit(prepareProposal) } };
  // Bad transactions are refused one by one when the block is final, so the good ones go on.
  if (processProposal) {
    const isBearable = processProposal.txs.length <= MAX_TRANSACTIONS;
    return {
      processProposal: { status: isBearable ? ProposalStatus.ACCEPT : ProposalStatus.REJECT },
    };
  }
  // Peers may ask for snapshots. We make none: a new member reads every block.
  if (request.listSnapshots) return { listSnapshots: {} };
  if (request.loadSnapshotChunk) return { loadSnapshotChunk: {} };
  return new Promise((resolve) => {
    waiting.set(++lastId, resolve);
    post({ id: lastId, request });
  });
}

parentPort?.on("message", ({ id, answer: given }: ToThread) => {
  waiting.get(id)?.(given);
  waiting.delete(id);
});
abciServer(answer, (error) => post({ problem: messageOf(error) })).listen(
  workerData as string,
  () => post({ listening: true }),
);
