// `rsct trace` on what collectors saw.
import type { Micros } from "../../chain/time.js";
import { merge, type Source } from "../../observer/merge.js";
import { Observer } from "../../observer/observer.js";
import type { Recorder } from "../../observer/recorder.js";
import { type Filters, Selection, wantedBy } from "../../observer/selection.js";

const TOKENS_PER_WRITE = 16_384;

export interface TraceFilters extends Filters {
  readonly from?: Micros;
  readonly until?: Micros;
}

export interface Observed {
  readonly observer: Observer;
  readonly selection: Selection;
  /** Of the first and the last update. */
  readonly times: readonly [Micros, Micros] | null;
}

export async function observe(
  sources: readonly Source[],
  filters: TraceFilters,
  { recorder, onProgress }: { recorder: Recorder | null; onProgress: (observer: Observer) => void },
): Promise<Observed> {
  const { from, until = Infinity } = filters;
  const selection = new Selection();
  const { found, reset } = selection;
  const observer = new Observer({
    found,
    reset,
    from,
    isWanted: wantedBy(filters),
    onToken: recorder?.add,
  });
  let [first, last] = [Infinity, 0];
  for await (const sightings of merge(sources.filter((source) => source.from <= until))) {
    for (const sighting of sightings) {
      if (sighting.time > until) continue;
      observer.take(sighting);
      if (sighting.kind !== "update" || sighting.time < (from ?? 0)) continue;
      if (sighting.time < first) first = sighting.time;
      if (sighting.time > last) last = sighting.time;
    }
    if (recorder && recorder.backlog >= TOKENS_PER_WRITE) await recorder.write();
    onProgress(observer);
  }
  observer.finish();
  await recorder?.flush();
  return { observer, selection, times: first <= last ? [first, last] : null };
}
