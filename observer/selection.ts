// What is kept of a long run, and what a filter lets through.
import type { Hops } from "../bgp/path.js";
import { coveredBy, type Prefix } from "../bgp/prefix.js";
import type { Inference } from "../local-validator/incidents/inference.js";
import type { Conclusions, IncidentRecord, SessionReset } from "./inference/record.js";

export const MAX_INFERENCES = 2000;
const MAX_RESETS = 1000;

export interface Filters {
  readonly prefix?: readonly Prefix[] | undefined;
  readonly as?: readonly number[] | undefined;
}

/** A change must be of one of the prefixes or within one, and have one of the ASes on either path. */
export function wantedBy({
  prefix,
  as,
}: Filters): ((prefix: Prefix, paths: readonly (Hops | null)[]) => boolean) | undefined {
  if (!prefix && !as) return undefined;
  const [isCovered, ases] = [prefix ? coveredBy(prefix) : () => true, as && new Set(as)];
  return (changed, paths) =>
    (!ases || paths.some((hops) => hops?.some((hop) => ases.has(hop)))) && isCovered(changed);
}

const largestFirst = (a: IncidentRecord, b: IncidentRecord): number =>
  b.tokens - a.tokens || a.start - b.start;

/** Keeps the incidents with the most path changes. */
export class Selection implements Conclusions {
  readonly counts = { incidents: 0, resets: 0 };
  readonly resets: SessionReset[] = [];
  private records = new Set<IncidentRecord>();
  private readonly counted = new WeakSet<IncidentRecord>();

  readonly found = (record: IncidentRecord): void => {
    if (!record.isWanted) return;
    if (!this.counted.has(record)) this.counts.incidents++;
    this.counted.add(record);
    if (this.records.add(record).size > 2 * MAX_INFERENCES) this.records = new Set(this.largest());
  };

  readonly reset = (reset: SessionReset): void => {
    if (++this.counts.resets <= MAX_RESETS) this.resets.push(reset);
  };

  incidents(): Inference[] {
    return this.largest().map((record) => record.present());
  }

  private largest(): IncidentRecord[] {
    return [...this.records].sort(largestFirst).slice(0, MAX_INFERENCES);
  }
}
