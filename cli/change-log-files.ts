import { FormatError } from "../bgp/bytes.js";
import { parseJson } from "../chain/schema.js";
import { parseChange } from "../rsct-node/change-log.js";
import type { RouteChange } from "../rsct-node/route-change.js";
import { readTextChunks } from "./text-input.js";

const MAX_LINE_LENGTH = 1024 * 1024;
const MAX_ARRAY_LENGTH = 256 * 1024 * 1024;
/** They are sorted in memory. */
const MAX_CHANGES = 5_000_000;

/** Reads change logs. A line that cannot be read is reported, and the rest are still read. */
export class ChangeLogReader {
  readonly changes: RouteChange[] = [];

  constructor(private readonly onDamage: (message: string) => void) {}

  /** Throws if the file cannot be read at all. */
  async read(path: string): Promise<void> {
    const before = this.changes.length;
    try {
      await this.readLines(path);
    } catch (error) {
      if (!(error instanceof FormatError) || this.changes.length === before) throw error;
      this.onDamage(error.message);
    }
  }

  private async readLines(path: string): Promise<void> {
    let [rest, number] = ["", 0];
    let isArray: boolean | undefined;
    let skipping = false;
    for await (const chunk of readTextChunks(path)) {
      rest += chunk;
      // The body of POST /api/v1/changes is an array of the same objects.
      isArray ??= rest.trim() === "" ? undefined : /^\s*\[\s*(\{|\]|$)/.test(rest);
      if (isArray && rest.length > MAX_ARRAY_LENGTH) {
        throw new FormatError(`${path}: an array this large must be given as JSON Lines`);
      }
      if (isArray) continue;
      // A CR at the very end may be the first half of a CRLF.
      const lines = rest.split(/\r\n|\n|\r(?!$)/);
      rest = lines.pop() ?? "";
      for (const line of lines) {
        number++;
        if (!skipping) this.addLine(line, `${path}:${number}`);
        skipping = false;
      }
      if (rest.length <= MAX_LINE_LENGTH) continue;
      if (!skipping)
        this.onDamage(`${path}:${number + 1}: the line is over ${MAX_LINE_LENGTH} bytes`);
      [rest, skipping] = ["", true];
    }
    if (isArray) this.addArray(rest, path);
    else if (!skipping) this.addLine(rest, `${path}:${number + 1}`);
  }

  private addLine(line: string, place: string): void {
    // `trim` also takes the byte-order marks of files that were joined together.
    const text = line.trim();
    if (text !== "") this.attempt(place, () => this.add(parseJson(text)));
  }

  private addArray(text: string, path: string): void {
    this.attempt(path, () => {
      for (const [i, item] of (parseJson(text) as unknown[]).entries()) {
        this.attempt(`${path}: change ${i}`, () => this.add(item));
      }
    });
  }

  private add(json: unknown): void {
    if (this.changes.push(parseChange(json)) <= MAX_CHANGES) return;
    throw new Error(`the logs hold over ${MAX_CHANGES} changes; trace a shorter time`);
  }

  private attempt(place: string, read: () => void): void {
    try {
      read();
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      this.onDamage(`${place}: ${error.message}`);
    }
  }
}
