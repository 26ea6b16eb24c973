import { FormatError } from "../../bgp/bytes.js";
import { parseJson } from "../../chain/schema.js";
import { parseChange } from "../../rsct-node/change-log.js";
import type { RouteChange } from "../../rsct-node/route-change.js";
import { Lines } from "./text.js";

const MAX_ARRAY_LENGTH = 256 * 1024 * 1024;
/** They are sorted in memory. */
const MAX_CHANGES = 5_000_000;

/** Reads change logs. A line that cannot be read is reported, and the rest are still read. */
export class ChangeLogReader {
  readonly changes: RouteChange[] = [];

  constructor(private readonly onDamage: (message: string) => void) {}

  async read(path: string, text: AsyncIterable<string>): Promise<void> {
    const lines = new Lines(
      (line) => this.add(parseJson(line)),
      (number, cause) => this.onDamage(`${path}:${number}: ${cause}`),
    );
    let held = "";
    let isArray: boolean | undefined;
    for await (const chunk of text) {
      held += chunk;
      // The body of POST /api/v1/changes is an array of the same objects.
      isArray ??= held.trim() === "" ? undefined : /^\s*\[\s*(\{|\]|$)/.test(held);
      if (isArray && held.length > MAX_ARRAY_LENGTH)
        throw new FormatError(`${path}: an array this large must be given as JSON Lines`);
      if (isArray) continue;
      lines.push(held);
      held = "";
    }
    if (isArray) this.addArray(held, path);
    else lines.push(null);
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
