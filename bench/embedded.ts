// One process with the embedded ledger, and the speed of checks as the ledger grows.
import { ByteReader } from "../bgp/bytes.js";
import { readBatchHeader } from "../chain/batch.js";
import type { Micros } from "../chain/time.js";
import { readToken } from "../chain/token-encoding.js";
import type { CheckQuery } from "../local-validator/verdicts.js";
import { Pipeline } from "./pipeline.js";
import { row, type Targets, whole } from "./table.js";
import { type Latency, race, seconds } from "./timing.js";
import { FAILED, prefixNumber, PREFIXES_PER_ROUND, ROUND, round, WHEELING } from "./workload.js";

const SIZES = [400_000, 4_000_000];
const PER_COMMIT = 4096;
const TARGET = { tokensPerSecond: 50_000, p99: 1, noSlower: 1.25 };

interface Filled {
  readonly pipeline: Pipeline;
  readonly rate: number;
  readonly lastRound: number;
  readonly now: Micros;
}

const latencyRow = (name: string, results: readonly Latency[]): void =>
  row(name, ...results.map(({ median, p99 }) => `${median.toFixed(4)} / ${p99.toFixed(4)}`));

/** Stops part of the way through a round, while the link is down and the wheel is turning. */
async function fill(size: number): Promise<Filled> {
  const pipeline = await Pipeline.open();
  const stored = (): number => pipeline.ledger.store.head.tokens;
  for (let number = 0, taken = 0; ; number++) {
    const now = (pipeline.now = FAILED.at + number * ROUND);
    const isLast = stored() >= size;
    const changes = round(number).filter(({ time }) => !isLast || time <= now);
    taken += await seconds(() => pipeline.run(changes, PER_COMMIT));
    pipeline.validator.advance(now);
    if (!isLast) continue;
    const traced = pipeline.validator.counts.tokens;
    if (traced !== stored())
      throw new Error(`${stored()} tokens were stored, but ${traced} traced`);
    return { pipeline, rate: stored() / taken, lastRound: number, now };
  }
}

/** The paper's design on the same code: one signature and one commit for each token. */
async function rateOneByOne(): Promise<number> {
  const pipeline = await Pipeline.open();
  const changes = round(0).slice(0, 3000);
  const taken = await seconds(() => pipeline.run(changes, 1));
  await pipeline.close();
  return changes.length / taken;
}

/** Every other query is about the latest round; the rest are about any prefix ever stored. */
function checker({ pipeline, lastRound, now }: Filled): (turn: number) => void {
  const queries = Array.from({ length: 20_000 }, (_, i): [CheckQuery, string | null] => {
    const inRound = i % 2 === 0 ? lastRound : (i * 7919) % lastRound;
    const offset = (i * 613) % PREFIXES_PER_ROUND;
    const prefix = prefixNumber(inRound * PREFIXES_PER_ROUND + offset);
    const [{ as, path }, verdict] =
      offset < WHEELING.prefixes ? [WHEELING, "dispute-wheel"] : [FAILED, "failed-link"];
    const candidates = [path, [104, 102, 64_999, 65_100], [64_998, 65_100]];
    return [{ as, prefix, candidates }, inRound === lastRound ? verdict : null];
  });
  return (turn) => {
    const [query, expected] = queries[turn % queries.length] ?? [];
    const verdict = query && pipeline.validator.check(query, now).candidates[0]?.verdict;
    if (expected && verdict !== expected)
      throw new Error(`expected ${expected}, got ${verdict ?? ""}`);
  };
}

function tracerOf({ pipeline: { validator } }: Filled): (turn: number) => unknown {
  const tokens = [...validator.tracer.cache.from(0)].slice(-300_000);
  return (turn) => {
    const [, token] = tokens[(turn * 7919) % tokens.length] ?? [];
    return token && validator.tracer.trace(token);
  };
}

/** What finding one prefix's tokens costs without a cache or an index. */
async function scan({ pipeline }: Filled): Promise<number> {
  let found = 0;
  for await (const bytes of pipeline.ledger.store.allBatches()) {
    const reader = new ByteReader(bytes, "batch");
    for (let left = readBatchHeader(reader).count; left > 0; left--) {
      if (readToken(reader).prefix === "11.0.1.0/24") found++;
    }
  }
  return found;
}

export async function benchEmbedded(): Promise<Targets> {
  const baseline = await rateOneByOne();
  const ledgers: Filled[] = [];
  for (const size of SIZES) ledgers.push(await fill(size));
  const stored = ledgers.map(({ pipeline }) => pipeline.ledger.store.head.tokens);

  row("Embedded, tokens stored", ...stored.map(whole));
  row("Signed, stored and traced, a second", ...ledgers.map(({ rate }) => whole(rate)));
  row("  baseline: signed and committed one by one", whole(baseline));
  row(
    "Bytes on disk a token",
    ...ledgers.map((l, i) => whole(l.pipeline.bytesOnDisk / (stored[i] ?? 1))),
  );
  const checks = await race(ledgers.map(checker), 200_000);
  latencyRow("Check, ms (median / p99)", checks);
  latencyRow("Trace of one token, ms", await race(ledgers.map(tracerOf), 100_000));
  const lookUps = ledgers.map(({ pipeline, lastRound }) => (turn: number) => {
    const prefix = prefixNumber((turn * 7919) % (lastRound * PREFIXES_PER_ROUND));
    return pipeline.queries.page({ prefix, limit: 1 });
  });
  latencyRow("A signed token from disk, ms", await race(lookUps, 300));
  const scans: string[] = [];
  for (const ledger of ledgers) scans.push(whole(1000 * (await seconds(() => scan(ledger)))));
  row("  baseline: a scan of the ledger, ms", ...scans);
  for (const { pipeline } of ledgers) await pipeline.close();

  const [small, large] = checks;
  return {
    [`Embedded: at least ${whole(TARGET.tokensPerSecond)} tokens a second, over the long run`]:
      (ledgers.at(-1)?.rate ?? 0) >= TARGET.tokensPerSecond,
    [`A check in under ${TARGET.p99} ms at p99`]: checks.every(({ p99 }) => p99 < TARGET.p99),
    "A check no slower on ten times the ledger (median within 25%)":
      (large?.median ?? NaN) <= TARGET.noSlower * (small?.median ?? NaN),
  };
}
