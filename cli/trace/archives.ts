// `rsct trace` on what collectors saw.
import type { Micros } from "../../chain/time.js";
import { Observer } from "../../observer/observer.js";
import type { Recorder } from "../../observer/recorder.js";
import { type Filters, Selection, wantedBy } from "../../observer/selection.js";
import type { Taker } from "../input/reading.js";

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
  read: (taker: Taker) => Promise<void>,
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
  await read({
    take: (sighting) => {
      const { kind, time } = sighting;
      if (time > until) return;
      observer.take(sighting);
      if (kind !== "update" || time < (from ?? 0)) return;
      if (time < first) first = time;
      if (time > last) last = time;
    },
    pause: async () => {
      if (recorder && recorder.backlog >= TOKENS_PER_WRITE) await recorder.write();
      onProgress(observer);
    },
  });
  observer.finish();
  await recorder?.flush();
  return { observer, selection, times: first <= last ? [first, last] : null };
}
