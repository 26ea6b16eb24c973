import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../bgp/bytes.js";
import type { Log } from "../../log.js";
import type { Micros } from "../../time.js";
import { digestOf, type EnginePosition } from "../engine-position.js";
import type { ReplicatedLedger } from "../replicated.js";
import type { BigchainClient } from "./client.js";

/** The event stream has ids only and no replay, so we ask. */
const POLL_MS = 100;
const RETRY_MS = 500;

export interface FollowOptions {
  /** When the server itself was last known to be level with a quorum; null if it was not. */
  readonly serverLevelAt: () => Micros | null;
  readonly log: Log;
  readonly signal: AbortSignal;
}

/**
 * Reads the server's blocks in turn, from where the store stopped, and applies our rules to them.
 * Rejects only if the store fails.
 */
export async function followBigchain(
  ledger: ReplicatedLedger,
  client: BigchainClient,
  { serverLevelAt, log, signal }: FollowOptions,
): Promise<void> {
  const pause = (ms: number): Promise<void> =>
    sleep(ms, undefined, { signal }).catch(() => undefined);
  const warn = (message: string): void => {
    if (!signal.aborted) log.warn(message);
  };
  let problem: string | null = null;
  let isSameChain = false;
  const read = async (height: number): Promise<Uint8Array[] | null> => {
    if (!isSameChain) await expectSameChain(ledger.store.enginePosition, client, signal);
    isSameChain = true;
    return client.transactionsAt(height, signal);
  };
  while (!signal.aborted) {
    const [height, levelAt] = [ledger.engineHeight + 1, serverLevelAt()];
    const block = await read(height).catch(messageOf);
    if (typeof block === "string") {
      if (block !== problem) warn(`cannot read BigchainDB: ${block}`);
      [problem, isSameChain] = [block, false];
      await pause(RETRY_MS);
      continue;
    }
    if (problem !== null) log.info("reading BigchainDB again");
    problem = null;
    if (block) {
      await ledger.commit(await ledger.decide(block), height);
      continue;
    }
    if (levelAt !== null) ledger.contact.confirm(levelAt);
    await pause(POLL_MS);
  }
}

/** On a server that was wiped, we would pass over blocks, or take 404 for having them all. */
async function expectSameChain(
  position: EnginePosition | null,
  client: BigchainClient,
  signal: AbortSignal,
): Promise<void> {
  if (!position) return;
  const { height, landmark } = position;
  if (!(await client.transactionsAt(height, signal))) {
    throw new Error(`it lacks block ${height}, which we have read before`);
  }
  if (digestOf((await client.transactionsAt(landmark.height, signal)) ?? []) !== landmark.hash) {
    throw new Error(`its block ${landmark.height} is not the one that we have read before`);
  }
}
