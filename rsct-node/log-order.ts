import { type Hops, samePath } from "../bgp/path.js";
import { ByAsAndPrefix } from "../chain/by-as-and-prefix.js";
import type { RouteChange } from "./route-change.js";

/** Longer runs within one time are left in the order of the log. */
const MAX_REORDERED = 64;

const isSame = (a: RouteChange, b: RouteChange | undefined): boolean =>
  b !== undefined && samePath(a.from, b.from) && samePath(a.to, b.to);

/**
 * Sorts changes by time and drops repeats. Where one AS changed one prefix several times within
 * the log's resolution, those are put in the order that their paths show, a microsecond apart.
 */
export function inOrder(changes: readonly RouteChange[]): RouteChange[] {
  const latest = new ByAsAndPrefix<{ run: RouteChange[]; before: RouteChange[] | undefined }>();
  const runs: { run: RouteChange[]; before: RouteChange[] | undefined }[] = [];
  for (const change of changes.toSorted((a, b) => a.time - b.time)) {
    const last = latest.get(change.as, change.prefix);
    if (last?.run[0]?.time === change.time) {
      last.run.push(change);
      continue;
    }
    const next = { run: [change], before: last?.run };
    latest.set(change.as, change.prefix, next);
    runs.push(next);
  }
  const ordered: RouteChange[] = [];
  for (const { run, before } of runs) {
    // In place, as the next run starts from where this one ends.
    const untangled =
      run.length > 1 ? chained(withoutRepeats(run.splice(0)), before?.at(-1)?.to) : [];
    for (const change of untangled) run.push(change);
    run.forEach((change, step) =>
      ordered.push(step ? { ...change, time: change.time + step } : change),
    );
  }
  return ordered;
}

function withoutRepeats(run: readonly RouteChange[]): RouteChange[] {
  // A whole run that comes again is a file given twice, rather than the same flaps once more.
  let period = 1;
  const recurs = (change: RouteChange, i: number): boolean => isSame(change, run[i % period]);
  while (run.length % period !== 0 || !run.every(recurs)) period++;

  const seen = new Set<string>();
  let held: Hops | null = null;
  return run.slice(0, period).filter(({ from, to }) => {
    const name = JSON.stringify([from, to]);
    if (seen.has(name) && !samePath(from, held)) return false;
    seen.add(name);
    held = to;
    return true;
  });
}

/** Each change starts where the one before it ended, from `held` if that is known. */
function chained(run: RouteChange[], held: Hops | null | undefined): RouteChange[] {
  if (run.length > MAX_REORDERED) return run;
  const count = (side: "from" | "to", hops: Hops | null): number =>
    run.filter((change) => samePath(change[side], hops)).length;
  const source = run.find(({ from }) => count("from", from) > count("to", from)) ?? run[0];
  let at = held !== undefined && count("from", held) > 0 ? held : (source?.from ?? null);
  const ordered: RouteChange[] = [];
  for (;;) {
    const onward = run.filter(({ from }) => samePath(from, at));
    // A change that leads nowhere further is left for last.
    const next = onward.find(({ to }) => count("from", to) > 0) ?? onward[0] ?? run[0];
    if (!next) return ordered;
    ordered.push(...run.splice(run.indexOf(next), 1));
    at = next.to;
  }
}
