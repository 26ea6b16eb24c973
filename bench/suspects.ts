// How often the cut link is among the first suspects, in simulated networks seen by a collector.
import { linkName } from "../chain/evidence/finding.js";
import { MILLISECOND, SECOND } from "../chain/time.js";
import type { Inference } from "../local-validator/incidents/inference.js";
import { bgpdumpReader } from "../observer/formats/bgpdump-text.js";
import { Observer } from "../observer/observer.js";
import { Selection } from "../observer/selection.js";
import { type CollectorOptions, record } from "../simulator/collector.js";
import { row, type Targets } from "./table.js";

const NETWORKS = 10;
/** An incident is taken to be about a cut if it begins this near to it. */
const NEAR = 120 * SECOND;

export function inferFrom(lines: readonly string[]): {
  incidents: Inference[];
  selection: Selection;
  observer: Observer;
} {
  const selection = new Selection();
  const observer = new Observer(selection);
  const read = bgpdumpReader({
    sighting: (sighting) => observer.take(sighting),
    skipped() {},
    damage() {},
  });
  for (const line of lines) read(line);
  observer.finish();
  return { incidents: selection.incidents(), selection, observer };
}

export interface Score {
  cuts: number;
  /** The cut link is the first suspect of a failure at that time; without churn, of the largest. */
  first: number;
  firstThree: number;
  /** And that incident ends when the link is repaired. */
  ended: number;
  /** Further failures, but for those that say that an origin may have withdrawn instead. */
  others: number;
}

export function score(options: Omit<CollectorOptions, "seed">, seeds: readonly number[]): Score {
  const total = { cuts: 0, first: 0, firstThree: 0, ended: 0, others: 0 };
  for (const seed of seeds) {
    const { lines, cuts } = record({ ...options, seed });
    const failures = inferFrom(lines).incidents.filter(({ kind }) => kind === "link-failure");
    const isNear = (iso: string | null, time: number): boolean =>
      Math.abs(Date.parse(iso ?? "") * MILLISECOND - time) <= NEAR;
    const matched = new Set<Inference>();
    for (const { link, at, until } of cuts) {
      const then = failures.filter(({ start }) => isNear(start, at));
      const placeIn = ({ suspects }: Inference): number =>
        suspects.findIndex(
          (suspect) => "link" in suspect && linkName(...suspect.link) === linkName(...link),
        );
      const judged = options.churn ? then : then.slice(0, options.cutsAtOnce);
      const [best] = judged
        .filter((each) => placeIn(each) >= 0)
        .sort((a, b) => placeIn(a) - placeIn(b));
      total.cuts++;
      if (!best) continue;
      matched.add(best);
      total.first += Number(placeIn(best) === 0);
      total.firstThree += Number(placeIn(best) < 3);
      total.ended += Number(isNear(best.end, until));
    }
    total.others += failures.filter(
      (each) => !matched.has(each) && !each.suspects.some((suspect) => "withdrew" in suspect),
    ).length;
  }
  return total;
}

export function benchSuspects(): Targets {
  const firstSeed = Number(process.env.RSCT_FIRST_SEED ?? 1);
  const seeds = Array.from({ length: NETWORKS }, (_, i) => firstSeed + i);
  const network = { ases: 150, vantagePoints: 15, rounds: 15, originating: 1 };
  const [one, two] = [
    { ...network, cutsAtOnce: 1, churn: false },
    { ...network, cutsAtOnce: 2, churn: true },
  ];
  row(
    "150 ASes, 15 vantage points",
    "cuts",
    "first suspect",
    "in the first 3",
    "end is right",
    "other failures",
  );
  const measure = (name: string, options: Omit<CollectorOptions, "seed">): Score => {
    const result = score(options, seeds);
    const shares = [result.first, result.firstThree, result.ended].map(
      (count) => `${((100 * count) / result.cuts).toFixed(1)}%`,
    );
    row(name, String(result.cuts), ...shares, String(result.others));
    return result;
  };
  const [single, double] = [measure("One cut", one), measure("Two at once, with churn", two)];
  measure("One cut; a quarter of the ASes originate", { ...one, originating: 0.25 });
  measure("Two with churn; a quarter originate", { ...two, originating: 0.25 });
  return {
    "one cut: the first suspect in 95%": single.first >= 0.95 * single.cuts,
    "two cuts with churn: in the first three in 90%": double.firstThree >= 0.9 * double.cuts,
  };
}
