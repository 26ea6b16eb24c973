// The paper's design on the same four servers: each token is signed alone and is one transaction.
import { setTimeout as sleep } from "node:timers/promises";
import { BatchSigner } from "../chain/batch.js";
import { sha256Hex } from "../chain/hashing.js";
import { throwawayKey } from "../chain/keys.js";
import { RSCTgeneration } from "../rsct-node/rsct-generation.js";
import type { Member } from "./member.js";
import { seconds } from "./timing.js";
import { round } from "./workload.js";

const TOKENS = 1000;
/** One for each of a server's workers. */
const SENDERS_PER_MEMBER = 2;
/** The members' own readers pass over these transactions. */
const NETWORK = sha256Hex("one token a transaction");

/** Tokens a second, until every server has them all in its blocks. */
export async function paperRate(members: readonly Member[]): Promise<number> {
  const { BigchainClient } = await import("../chain/ledger/bigchaindb/client.js");
  const signer = new BatchSigner(NETWORK, throwawayKey("paper"));
  const changes = round(0).slice(0, TOKENS);
  const { signal } = new AbortController();
  const work = async (member: Member): Promise<void> => {
    const client = new BigchainClient(/API is on (\S+)/.exec(member.log)?.[1] ?? "", NETWORK);
    let height = (await member.status()).engine?.height ?? 0;
    const send = async (): Promise<void> => {
      for (let change = changes.pop(); change; change = changes.pop()) {
        for (const { bytes } of signer.sign([RSCTgeneration(change, change.time)]))
          await client.post(bytes);
      }
    };
    await Promise.all(Array.from({ length: SENDERS_PER_MEMBER }, send));
    for (let [count, deadline] = [0, Date.now() + 120_000]; count < TOKENS;) {
      if (Date.now() > deadline) throw new Error(`only ${count} of ${TOKENS} were committed`);
      const block = await client.transactionsAt(height + 1, signal);
      if (block) [count, height] = [count + block.length, height + 1];
      else await sleep(100);
    }
  };
  return TOKENS / (await seconds(() => Promise.all(members.map(work))));
}
