// The shapes of the answers about actions, advice, alerts and mutes.
import { z } from "zod";
import { KINDS } from "../../chain/evidence/finding.js";
import { asNumberSchema, plainAsSchema } from "../../chain/schema.js";
import { DIALECTS } from "../advice.js";
import { actionSchema } from "../enforcement/action.js";

const count = z.int().min(0);
const problem = z.string().nullable().describe("Why the last try failed");

export const actions = z.strictObject({ actions: z.array(actionSchema) });

export const adviceQuery = z.strictObject({
  as: asNumberSchema.optional().describe("Another pivot than the one that is to yield"),
});

export const advice = z.strictObject({
  incident: z.string(),
  as: plainAsSchema,
  summary: z.string(),
  settings: z.record(z.enum(DIALECTS), z.string()),
});

export const mute = z.strictObject({
  id: z.string(),
  prefix: z.array(z.string()).optional(),
  as: z.array(plainAsSchema).optional(),
  kind: z.array(z.enum(KINDS)).optional(),
  reason: z.string(),
  until: z.string().optional(),
  from: z.enum(["settings", "api"]),
});

export const mutes = z.strictObject({ mutes: z.array(mute) });

export const routerStatus = z.strictObject({
  node: z.string(),
  as: plainAsSchema,
  dryRun: z.boolean(),
  problem,
  warning: z.string().nullable().describe("What the router's own configuration lacks"),
  actions: count,
});

export const deliveryStatus = z.strictObject({
  destination: z.string(),
  problem,
  waiting: count,
  sent: count.describe("Since the start"),
  dropped: count,
});
