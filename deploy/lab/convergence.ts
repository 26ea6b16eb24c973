// How real routers converge after a cut, by their own MRT dumps and so without our nodes' word.
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { FormatError } from "../../bgp/bytes.js";
import type { Hops } from "../../bgp/path.js";
import { type Micros, MILLISECOND, SECOND } from "../../chain/time.js";
import { type Scenario, timelineOf } from "../../simulator/scenario.js";
import type { NodeOptions } from "./lab-nodes.js";
import { Lab } from "./lab.js";

const POLL_MS = 200;
const PATIENCE_ROUNDS = 100;
/** RFC 6396 §2: seconds, type, subtype, length. Microseconds follow in the extended types. */
const MRT_HEADER_BYTES = 12;

export interface Convergence {
  /** From the cut to the last update that any router received. */
  readonly seconds: number;
  readonly updates: number;
  /** Each AS's best path to the first origin afterwards. */
  readonly paths: readonly { readonly as: number; readonly path: Hops | null }[];
}

export interface CutHooks {
  readonly beforeCut?: (lab: Lab) => Promise<void>;
  /** Runs from the moment of the cut, while routing settles. */
  readonly afterCut?: (lab: Lab) => Promise<void>;
}

function timesIn(dump: Buffer): Micros[] {
  const times: Micros[] = [];
  for (let at = 0; at + MRT_HEADER_BYTES + 4 <= dump.length;) {
    times.push(dump.readUInt32BE(at) * SECOND + dump.readUInt32BE(at + MRT_HEADER_BYTES));
    at += MRT_HEADER_BYTES + dump.readUInt32BE(at + 8);
  }
  return times;
}

async function untilQuiet(
  dumps: readonly string[],
  mrai: Micros,
  signal: AbortSignal,
): Promise<void> {
  const quietMs = (mrai + Math.max(mrai / 2, 2 * SECOND)) / MILLISECOND;
  const deadline = Date.now() + PATIENCE_ROUNDS * quietMs;
  for (let [size, since] = [-1, 0]; Date.now() < deadline;) {
    await sleep(POLL_MS, undefined, { signal });
    const now = dumps.reduce((sum, path) => sum + statSync(path).size, 0);
    if (now !== size) [size, since] = [now, Date.now()];
    else if (Date.now() - since > quietMs) return;
  }
  throw new Error("routing does not settle, so there is nothing to time");
}

/** Starts a lab, lets it settle on what comes before the scenario's first cut, and makes that cut. */
export async function timeFirstCut(
  scenario: Scenario,
  options: NodeOptions & CutHooks,
): Promise<Convergence> {
  const timeline = timelineOf(scenario);
  const cut = timeline.find(({ kind }) => kind === "cut");
  if (!cut) throw new FormatError("it has no cut to time");
  const lab = new Lab(scenario, options);
  const dumpOf = ({ folder }: { folder: string }): string => join(folder, "updates.mrt");
  const quiet = (): Promise<void> =>
    untilQuiet(lab.routers.map(dumpOf), scenario.mrai ?? 0, options.signal);
  try {
    await lab.start();
    for (const router of lab.routers)
      await router.vtysh(["configure terminal", `dump bgp updates-et ${dumpOf(router)}`]);
    for (const event of timeline.slice(0, timeline.indexOf(cut))) await lab.apply(event);
    await options.beforeCut?.(lab);
    await quiet();
    const cutAt = Date.now() * MILLISECOND;
    await lab.apply(cut);
    await options.afterCut?.(lab);
    await quiet();
    const times = lab.routers
      .flatMap((router) => timesIn(readFileSync(dumpOf(router))))
      .filter((time) => time >= cutAt);
    const paths = [];
    for (const router of lab.routers)
      paths.push({
        as: router.plan.as,
        path: await router.bestPath(scenario.origins[0]?.prefix ?? ""),
      });
    const last = times.reduce((a, b) => Math.max(a, b), cutAt);
    return { seconds: (last - cutAt) / SECOND, updates: times.length, paths };
  } finally {
    await lab.stop();
  }
}
