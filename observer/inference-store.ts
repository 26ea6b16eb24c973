import { join } from "node:path";
import { z } from "zod";
import { type Database, openDatabase } from "../chain/database.js";
import { parseJson, parseWith, versionSchema } from "../chain/schema.js";
import { type Inference, inferenceSchema } from "../local-validator/incidents/inference.js";

const valueSchema = z.strictObject({ version: versionSchema(1), incident: inferenceSchema });

export const inferencesPathIn = (folder: string): string => join(folder, "inferred");

/** Inferences rest on table dumps and sessions too, which tokens do not record. So they are kept. */
export class InferenceStore {
  private constructor(private readonly db: Database) {}

  static open(folder: string): Promise<InferenceStore> {
    const path = inferencesPathIn(folder);
    return openDatabase({ path, place: path, create: true }, (db) =>
      Promise.resolve(new InferenceStore(db)),
    );
  }

  /** In the order of their ids. */
  async *all(): AsyncGenerator<Inference> {
    for await (const value of this.db.values())
      yield parseWith(valueSchema, parseJson(Buffer.from(value).toString())).incident;
  }

  async save(incidents: readonly Inference[], gone: readonly string[] = []): Promise<void> {
    const write = this.db.batch();
    for (const incident of incidents)
      write.put(Buffer.from(incident.id), Buffer.from(JSON.stringify({ version: 1, incident })));
    for (const id of gone) write.del(Buffer.from(id));
    await write.write({ sync: true });
  }

  close(): Promise<void> {
    return this.db.close();
  }
}
