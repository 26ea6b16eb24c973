import type { Micros } from "../chain/time.js";
import type { Sighting } from "./sighting.js";

/** One file. It is opened only when its time has come. */
export interface Source {
  /** No later than its first sighting. */
  readonly from: Micros;
  readonly open: () => AsyncGenerator<Sighting[]>;
}

/** As many files may overlap in time. */
const MAX_OPEN = 512;

interface Cursor {
  readonly chunks: AsyncGenerator<Sighting[]>;
  sightings: Sighting[];
  at: number;
}

/** A table dump comes before the updates of the same moment. */
function rankOf({ sightings, at }: Cursor): number {
  const next = sightings[at];
  return next ? next.time - (next.kind === "table" ? 0.5 : 0) : Infinity;
}

async function refill(cursor: Cursor): Promise<boolean> {
  while (cursor.at >= cursor.sightings.length) {
    const next = await cursor.chunks.next();
    if (next.done) return false;
    [cursor.sightings, cursor.at] = [next.value, 0];
  }
  return true;
}

/** The sightings of all sources in the order of their times. Within a source the order is kept. */
export async function* merge(sources: readonly Source[]): AsyncGenerator<Sighting[]> {
  const waiting = sources.toSorted((a, b) => a.from - b.from).reverse();
  const open: Cursor[] = [];
  try {
    while (open.length + waiting.length > 0) {
      open.sort((a, b) => rankOf(a) - rankOf(b));
      const [first, second] = open;
      const nextFile = waiting.at(-1);
      const opensAt = (nextFile?.from ?? Infinity) - 1;
      if (nextFile && (!first || opensAt < rankOf(first))) {
        const cursor = { chunks: nextFile.open(), sightings: [], at: 0 };
        waiting.pop();
        if ((await refill(cursor)) && open.push(cursor) > MAX_OPEN)
          throw new Error(`more than ${MAX_OPEN} files cover the same time; give fewer at once`);
      } else if (first) {
        const [start, until] = [first.at, Math.min(opensAt, second ? rankOf(second) : Infinity)];
        do first.at++;
        while (first.at < first.sightings.length && rankOf(first) <= until);
        yield first.sightings.slice(start, first.at);
        if (!(await refill(first))) open.shift();
      }
    }
  } finally {
    for (const { chunks } of open) await chunks.return([]);
  }
}
