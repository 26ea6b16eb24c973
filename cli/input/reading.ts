// Reads archives in the order of their times: on a second thread, where that pays.
import { on } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { merge } from "../../observer/merge.js";
import { type Packed, Unpacker } from "../../observer/packing.js";
import type { Sighting } from "../../observer/sighting.js";
import { type Archive, type ReadingReport, sourcesOf } from "./sources.js";

/** Less is read before a thread has started. */
const WORTHWHILE_BYTES = 256 * 1024;
/** Room for a few parcels, so that their sightings die young. */
const YOUNG_HEAP_MB = 96;

export interface ReadingOrders {
  readonly files: readonly Archive[];
}

export interface Parcel {
  readonly packed: Packed;
  readonly damage: readonly string[];
  readonly skipped: number;
  readonly bytes: number;
  readonly isLast: boolean;
}

export interface Taker {
  readonly take: (sighting: Sighting) => void;
  /** Awaited after every few thousand. */
  readonly pause: () => Promise<void>;
}

export async function readArchives(
  files: readonly Archive[],
  report: ReadingReport,
  taker: Taker,
): Promise<void> {
  // A pipe is open already, and cannot be handed over. It makes the sum NaN.
  const bytes = files.reduce((sum, { size }) => sum + (size ?? NaN), 0);
  if (bytes >= WORTHWHILE_BYTES && availableParallelism() > 1)
    return readAside(files, report, taker);
  for await (const sightings of merge(await sourcesOf(files, report))) {
    for (const sighting of sightings) taker.take(sighting);
    await taker.pause();
  }
}

async function readAside(
  files: readonly Archive[],
  report: ReadingReport,
  { take, pause }: Taker,
): Promise<void> {
  const workerData: ReadingOrders = { files };
  const worker = new Worker(new URL("./reading-thread.js", import.meta.url), {
    workerData,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
  });
  const unpacker = new Unpacker();
  try {
    for await (const [parcel] of on(worker, "message") as AsyncIterable<[Parcel]>) {
      worker.postMessage(null);
      for (const message of parcel.damage) report.damage(message);
      for (let left = parcel.skipped; left > 0; left--) report.skipped();
      report.read(parcel.bytes);
      unpacker.unpack(parcel.packed, take);
      if (parcel.isLast) return;
      await pause();
    }
  } finally {
    await worker.terminate();
  }
}
