// From the arguments of `rsct trace` to its files, each with its format and its first time.
import { readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { FormatError } from "../../bgp/bytes.js";
import type { Source } from "../../observer/merge.js";
import type { Sighting } from "../../observer/sighting.js";
import { causeOf } from "../system-errors.js";
import { type ArchiveFormat, formatOf, readArchive } from "./archive.js";
import { type Bytes, openBytes } from "./bytes.js";
import type { ChangeLogReader } from "./change-logs.js";
import { textOf } from "./text.js";

const MAX_FILES = 200_000;
const MAX_DEPTH = 16;
export const EXPECTED = "expected MRT, BMP, bgpdump -m text, RIS Live messages or a change log";

export interface InputReport {
  readonly damage: (message: string) => void;
  readonly skipped: () => void;
  /** A file in a folder that is none of ours. */
  readonly ignored: (path: string) => void;
  readonly read: (bytes: number) => void;
}

const QUIET: InputReport = { damage() {}, skipped() {}, ignored() {}, read() {} };

export interface InputFile {
  readonly path: string;
  /** Null for a pipe, which can be read only once. */
  readonly size: number | null;
  readonly isNamed: boolean;
}

/** Folders are searched in depth, but for hidden names. A file that comes twice is read once. */
export function filesIn(paths: readonly string[]): InputFile[] {
  const files: InputFile[] = [];
  const seen = new Set<string>();
  const add = (path: string, depth: number): void => {
    const isNamed = depth === 0;
    const found = path === "-" ? undefined : statSync(path, { throwIfNoEntry: isNamed });
    const isPipe = !found?.isFile() && !found?.isDirectory();
    const name = isPipe ? path : realpathSync(path);
    if (seen.has(name) || (isPipe && !isNamed)) return;
    if (seen.add(name).size > MAX_FILES || depth > MAX_DEPTH)
      throw new Error(
        `${path}: over the limit of ${MAX_FILES} files, or of ${MAX_DEPTH} folders deep`,
      );
    if (!found?.isDirectory())
      files.push({ path, size: isPipe ? null : (found?.size ?? 0), isNamed });
    else
      for (const entry of readdirSync(path).sort())
        if (!entry.startsWith(".")) add(join(path, entry), depth + 1);
  };
  for (const path of paths) add(path, 0);
  return files;
}

function open(path: string, report: InputReport): Promise<Bytes> {
  const onDamage = (place: string, cause: string): void =>
    report.damage(`${path}: ${place}: ${cause}`);
  return openBytes(path, onDamage, report.read).catch((error: unknown) => {
    throw new FormatError(`${path}: ${causeOf(error)}`);
  });
}

async function firstOf(sightings: AsyncGenerator<Sighting[]>): Promise<Sighting | undefined> {
  for await (const [first] of sightings) if (first) return first;
  return undefined;
}

/** A file is looked at now and opened again in its turn, as there can be thousands. */
async function sourceOf(
  { path, size }: InputFile,
  { bytes, format }: { bytes: Bytes; format: ArchiveFormat },
  report: InputReport,
): Promise<Source> {
  if (size === null) return { from: 0, open: () => readArchive({ path, bytes, format }, report) };
  const first = await firstOf(readArchive({ path, bytes, format }, QUIET));
  async function* again(): AsyncGenerator<Sighting[]> {
    yield* readArchive({ path, bytes: await open(path, report), format }, report);
  }
  return { from: first?.time ?? 0, open: again };
}

/** Reads the change logs, and gives the archives to be merged. */
export async function openSources(
  files: readonly InputFile[],
  logs: ChangeLogReader,
  report: InputReport,
): Promise<Source[]> {
  const sources: Source[] = [];
  for (const file of files) {
    const { path, size, isNamed } = file;
    const bytes = await open(path, size === null ? report : QUIET);
    const format = formatOf(bytes.head);
    if (format !== "change-log" && format !== "other") {
      sources.push(await sourceOf(file, { bytes, format }, report));
      continue;
    }
    const isLog = isNamed || bytes.head.length === 0 || bytes.head.includes('"cause"');
    if (size !== null) bytes.close();
    if (!isLog) report.ignored(path);
    else if (format === "other" && bytes.head.includes(0))
      throw new FormatError(`${path}: ${EXPECTED}`);
    else await logs.read(path, textOf(size === null ? bytes : await open(path, report)));
  }
  return sources;
}
