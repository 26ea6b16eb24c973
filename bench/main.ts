// Measures the figures in docs/measurements.md. Name parts to run only those.
import { cpus } from "node:os";
import { benchEngine } from "./consortium.js";
import { benchEmbedded } from "./embedded.js";
import { benchEnforcement, benchLargeCut } from "./enforcement.js";
import { row, type Targets } from "./table.js";
import { hashMicros } from "./timing.js";

// The embedded part comes last, as it leaves this process with a large heap.
const PARTS = new Map<string, () => Promise<Targets>>([
  ["cometbft", () => benchEngine("cometbft")],
  ["bigchaindb", () => benchEngine("bigchaindb")],
  ["enforcement", benchEnforcement],
  ["large-cut", benchLargeCut],
  ["embedded", benchEmbedded],
]);

const wanted = process.argv.length > 2 ? process.argv.slice(2) : [...PARTS.keys()];
console.log(
  `Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model ?? "unknown processor"}\n`,
);
const targets: Targets = {};
for (const name of wanted) {
  const part = PARTS.get(name);
  if (!part) throw new Error(`expected ${[...PARTS.keys()].join(", ")}; found ${name}`);
  Object.assign(targets, await part());
  row("The machine just after: one SHA-256 call, µs", hashMicros().toFixed(2));
  console.log();
}
for (const [name, met] of Object.entries(targets))
  console.log(`${met ? "met   " : "MISSED"} ${name}`);
