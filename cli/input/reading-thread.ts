// The thread that reading.ts starts.
import { once } from "node:events";
import { parentPort, workerData } from "node:worker_threads";
import { merge } from "../../observer/merge.js";
import { Packer } from "../../observer/packing.js";
import type { Sighting } from "../../observer/sighting.js";
import type { Parcel, ReadingOrders } from "./reading.js";
import { sourcesOf } from "./sources.js";

const SIGHTINGS_PER_PARCEL = 2000;
const PARCELS_AHEAD = 8;

if (!parentPort) throw new Error("this is no program of its own");
const port = parentPort;
const { files } = workerData as ReadingOrders;
const packer = new Packer();
let news = { damage: [] as string[], skipped: 0, bytes: 0 };
const report = {
  damage: (message: string) => void news.damage.push(message),
  skipped: () => void (news.skipped += 1),
  read: (bytes: number) => void (news.bytes += bytes),
};
let credit = PARCELS_AHEAD;
port.on("message", () => credit++);

let held: Sighting[] = [];
async function send(isLast: boolean): Promise<void> {
  while (credit === 0) await once(port, "message");
  credit--;
  const parcel: Parcel = { packed: packer.pack(held), ...news, isLast };
  port.postMessage(parcel, [parcel.packed.numbers.buffer]);
  [held, news] = [[], { damage: [], skipped: 0, bytes: 0 }];
}

for await (const sightings of merge(await sourcesOf(files, report))) {
  for (const sighting of sightings) held.push(sighting);
  if (held.length + news.damage.length >= SIGHTINGS_PER_PARCEL) await send(false);
}
await send(true);
