import { z } from "zod";
import { readJsonIfThere, writeJsonDurably } from "../../chain/durable-file.js";
import { versionSchema } from "../../chain/schema.js";
import type { Micros } from "../../chain/time.js";

const fileSchema = z.strictObject({
  format: z.literal("rsct-lifts"),
  version: versionSchema(1),
  until: z.record(z.string(), z.number()),
});

/** The actions that the operator has lifted. Each stays away until it would have expired. */
export class Lifts {
  private until: Map<string, Micros>;

  constructor(private readonly path: string) {
    this.until = new Map(Object.entries(readJsonIfThere(path, fileSchema)?.until ?? {}));
  }

  isAnyInForce(now: Micros): boolean {
    return [...this.until.values()].some((until) => now < until);
  }

  has(id: string, now: Micros): boolean {
    return now < (this.until.get(id) ?? 0);
  }

  /** It holds from now on, even if it cannot be saved. */
  add(id: string, expires: Micros, now: Micros): void {
    this.until = new Map([...this.until].filter(([, until]) => now < until)).set(id, expires);
    const until = Object.fromEntries(this.until);
    writeJsonDurably(this.path, { format: "rsct-lifts", version: 1, until });
  }
}
