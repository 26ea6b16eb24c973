// Four members on one machine, each a real process with a real engine, driven through the API.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { BftEngine } from "../chain/consortium/genesis.js";
import type { SignedToken } from "../chain/signed-token.js";
import { SECOND } from "../chain/time.js";
import { missingEngine } from "../deploy/engines/install.js";
import { initLocalNetwork } from "../deploy/local-network.js";
import { waitFor } from "../deploy/wait.js";
import type { CheckAnswer } from "../local-validator/validator.js";
import { SIMULATION_START } from "../simulator/world.js";
import { Member } from "./member.js";
import { paperRate } from "./paper-design.js";
import { row, type Targets, whole } from "./table.js";
import { seconds } from "./timing.js";
import { CONSORTIUM, prefixNumber } from "./workload.js";

const BASE_PORT = 21_000;
const PER_REQUEST = 1000;

const PLANS = {
  cometbft: {
    name: "CometBFT",
    prefixes: 24_000,
    cuts: 200,
    pollMs: 2,
    rate: 13_300,
    latency: 100,
  },
  bigchaindb: {
    name: "BigchainDB",
    prefixes: 12_000,
    cuts: 40,
    pollMs: 20,
    rate: 1330,
    latency: 2000,
  },
};

type Plan = (typeof PLANS)[BftEngine];

function spread(samples: readonly number[]): { median: number; text: string } {
  const sorted = samples.toSorted((a, b) => a - b);
  const [median = NaN, p90 = NaN] = [0.5, 0.9].map(
    (share) => sorted[Math.floor(share * sorted.length)],
  );
  return { median, text: `${whole(median)} / ${whole(p90)}` };
}

/** From sending one member a link-down to another's first verdict, and to its committed one. */
async function timeCut(
  members: readonly Member[],
  n: number,
  plan: Plan,
): Promise<[number, number]> {
  const [teller, asker] = [n, n + 1 + (Math.floor(n / 4) % 3)].map(
    (i) => members[i % members.length],
  );
  if (!teller || !asker) throw new Error("there are no members");
  const [prefix, path] = [prefixNumber(1_000_000 + n), [teller.as, 64_512 + n]];
  const change = {
    time: Date.now() / 1000,
    as: teller.as,
    prefix,
    from: path,
    to: null,
    cause: "link-down",
  };
  const query = JSON.stringify({ as: asker.as, prefix, candidates: [path] });
  const start = performance.now();
  const sent = teller.ask("/changes", JSON.stringify([change]));
  let first = Infinity;
  while (performance.now() - start < 60_000) {
    const [judgement] = (await asker.ask<CheckAnswer>("/check", query)).candidates;
    const taken = performance.now() - start;
    if (judgement?.verdict === "failed-link") {
      first = Math.min(first, taken);
      if (!judgement.pending) return sent.then(() => [first, taken]);
    }
    await sleep(plan.pollMs);
  }
  throw new Error(`AS${asker.as} gave no verdict within a minute`);
}

/** Each change of the workload for every prefix, then the next, so that causes come first. */
function requestsFor({ prefixes }: Plan): { as: number; body: string }[] {
  const start = Date.now() / 1000 - 120;
  return CONSORTIUM.changes.flatMap(({ time, ...change }) =>
    Array.from({ length: prefixes / PER_REQUEST }, (_, group) => {
      const changes = Array.from({ length: PER_REQUEST }, (_, i) => ({
        ...change,
        time: start + (time - SIMULATION_START) / SECOND,
        prefix: prefixNumber(group * PER_REQUEST + i),
      }));
      return { as: change.as, body: JSON.stringify(changes) };
    }),
  );
}

/** The tokens that every member has committed, and whether every validator has traced them. */
async function progressOf(
  members: readonly Member[],
): Promise<{ tokens: number; traced: boolean }> {
  const all = await Promise.all(members.map((member) => member.status()));
  return {
    tokens: Math.min(...all.map(({ tokens }) => tokens)),
    traced: all.every(({ validator, ledger }) => validator.height === ledger.height),
  };
}

async function measureRate(
  members: readonly Member[],
  plan: Plan,
): Promise<{ tokens: number; rate: number }> {
  const requests = requestsFor(plan);
  // That took seconds, in which the members may have closed idle connections.
  await sleep(100);
  const [tokens, before] = [requests.length * PER_REQUEST, (await progressOf(members)).tokens];
  let progress = { tokens: before, traced: true };
  const until = async (isDone: () => boolean): Promise<void> => {
    for (const deadline = Date.now() + 120_000; !isDone(); progress = await progressOf(members)) {
      if (Date.now() > deadline) throw new Error("the ledger has stopped");
      await sleep(200);
    }
  };
  const taken = await seconds(async () => {
    for (const [i, { as, body }] of requests.entries()) {
      // A change is sent once its cause is committed, so that its token carries PT.
      await until(() => before + i * PER_REQUEST - progress.tokens < plan.prefixes);
      await members.find((member) => member.as === as)?.ask("/changes", body);
    }
    await until(() => progress.tokens >= before + tokens && progress.traced);
  });
  if (progress.tokens !== before + tokens)
    throw new Error(`sent ${tokens}, committed ${progress.tokens - before}`);
  return { tokens, rate: tokens / taken };
}

/** Of one prefix's tokens that a member caused, those that name their cause. */
async function linkedShare([member]: readonly Member[]): Promise<string> {
  const page = await member?.ask<{ tokens: SignedToken[] }>(`/tokens?prefix=${prefixNumber(7)}`);
  const caused = page?.tokens.filter(({ CN }) => CONSORTIUM.ases.includes(CN ?? 0)) ?? [];
  return `${caused.filter(({ PT }) => PT !== null).length} of ${caused.length}`;
}

async function measure(engine: BftEngine, members: readonly Member[]): Promise<Targets> {
  const plan = PLANS[engine];
  const cuts: [number, number][] = [];
  for (let n = 0; n < plan.cuts; n++) {
    // Each cut meets an idle network, at any phase of its timers.
    await sleep(plan.latency + ((n * 37) % 100));
    cuts.push(await timeCut(members, n, plan));
  }
  const first = spread(cuts.map(([time]) => time));
  row(`${plan.name}, four members`);
  row("  Link-down to another's verdict, ms (median / p90)", first.text);
  row("  The same verdict committed, ms", spread(cuts.map(([, time]) => time)).text);
  const { tokens, rate } = await measureRate(members, plan);
  row(`  Committed and traced on all, a second`, whole(rate), `${whole(tokens)} tokens`);
  row("  Tokens of one prefix with PT, of those that can", await linkedShare(members));
  if (engine === "bigchaindb") {
    row("    baseline: one token a transaction, a second", (await paperRate(members)).toFixed(1));
  }
  return {
    [`${plan.name}: at least ${whole(plan.rate)} tokens a second`]: rate >= plan.rate,
    [`${plan.name}: a verdict within ${whole(plan.latency)} ms at the median`]:
      first.median <= plan.latency,
  };
}

export async function benchEngine(engine: BftEngine): Promise<Targets> {
  const missing = missingEngine(engine);
  if (missing !== null) {
    console.log(`Skipped: ${missing}`);
    return {};
  }
  const out = mkdtempSync(join(tmpdir(), "rsct-bench-"));
  const network = initLocalNetwork({ ases: CONSORTIUM.ases, engine, out, basePort: BASE_PORT });
  const members = network.members.map((member) => new Member(member));
  try {
    for (const member of members) {
      await waitFor(`AS${member.as} to start`, new AbortController().signal, () =>
        member.isReady(),
      );
    }
    return await measure(engine, members);
  } finally {
    await Promise.all(members.map((member) => member.stop()));
    rmSync(out, { recursive: true, force: true });
  }
}
