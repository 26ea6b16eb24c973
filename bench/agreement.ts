// Holds our readers against bgpdump, route by route, on every MRT file in a folder.
import { spawnSync } from "node:child_process";
import { canonicalAddress } from "../bgp/address.js";
import { formatOf, readArchive } from "../cli/input/archive.js";
import { openBytes } from "../cli/input/bytes.js";
import { filesIn } from "../cli/input/sources.js";
import { row, type Targets, whole } from "./table.js";

const MAX_OUTPUT_BYTES = 2 ** 29 - 100;

const canonical = (prefix = ""): string =>
  prefix.replace(/^[^/]*:[^/]*/, (address) => canonicalAddress(address) ?? address);

/** As "time what peer AS prefix id path". Sets and confederation segments are no hops for us. */
function printedByBgpdump(path: string): string[] {
  const { stdout, error } = spawnSync("bgpdump", ["-m", path], {
    encoding: "latin1",
    maxBuffer: MAX_OUTPUT_BYTES,
  });
  if (error) throw new Error(`cannot run bgpdump (sudo apt-get install bgpdump): ${error.message}`);
  return stdout.split("\n").flatMap((line) => {
    const [format = "", time, what = "", peer, as, prefix, ...rest] = line.split("|");
    if (!/^[AWB]$/.test(what)) return [];
    const id = format.endsWith("_AP") ? rest.shift() : "0";
    const hops = (rest[0] ?? "").replace(/\{.*?\}|\(.*?\)|\[.*?\]/g, "").match(/\d+/g) ?? [];
    // It shortens a single zero group too, which RFC 5952 forbids.
    return [
      Number(time),
      what,
      canonicalAddress(peer ?? ""),
      as,
      canonical(prefix),
      id,
      hops.join(),
    ].join(" ");
  });
}

async function readByUs(
  path: string,
): Promise<{ routes: string[]; damage: string[]; skipped: number } | null> {
  const found = { routes: [] as string[], damage: [] as string[], skipped: 0 };
  const bytes = await openBytes(path, (place, cause) => found.damage.push(`${place}: ${cause}`));
  if (formatOf(bytes.head) !== "mrt") {
    bytes.close();
    return null;
  }
  const report = {
    damage: (text: string) => void found.damage.push(text),
    skipped: () => void (found.skipped += 1),
  };
  for await (const sightings of readArchive({ path, bytes, format: "mrt" }, report)) {
    for (const { kind, time, peer, withdrawn, announced, path: hops } of sightings) {
      const lists = [
        ["W", withdrawn, []],
        [kind === "table" ? "B" : "A", announced, hops],
      ] as const;
      for (const [what, routes, via] of lists)
        for (const { prefix, pathId } of routes)
          found.routes.push(
            [time / 1e6, what, peer.address, peer.as, prefix, pathId, via?.join()].join(" "),
          );
    }
  }
  return found;
}

/** Those of `a` that `b` lacks, counting repeats. */
function missing(a: readonly string[], b: readonly string[]): string[] {
  const left = new Map<string, number>();
  for (const route of b) left.set(route, (left.get(route) ?? 0) + 1);
  return a.filter((route) => {
    const count = left.get(route) ?? 0;
    left.set(route, count - 1);
    return count <= 0;
  });
}

export async function benchAgreement(folder: string): Promise<Targets> {
  const totals = { files: 0, agreeing: 0, routes: 0 };
  for (const { path } of filesIn([folder])) {
    const ours = await readByUs(path);
    if (!ours) continue;
    const theirs = printedByBgpdump(path);
    const differences = [
      ...missing(ours.routes, theirs)
        .slice(0, 3)
        .map((route) => `only we have ${route}`),
      ...missing(theirs, ours.routes)
        .slice(0, 3)
        .map((route) => `only bgpdump has ${route}`),
      ...ours.damage.slice(0, 3),
    ];
    totals.files++;
    if (differences.length > 0) console.log([path, ...differences].join("\n  "));
    else [totals.agreeing, totals.routes] = [totals.agreeing + 1, totals.routes + theirs.length];
  }
  row("MRT files that agree with bgpdump, route by route", `${totals.agreeing} of ${totals.files}`);
  row("Routes in them", whole(totals.routes));
  return {};
}
