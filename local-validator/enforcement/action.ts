// A rule on one router, as the operator sees it.
import { z } from "zod";
import { sha256Hex } from "../../chain/hashing.js";
import { plainAsSchema } from "../../chain/schema.js";
import { toIso } from "../../chain/time.js";
import { MAX_LISTED_PREFIXES } from "../../chain/evidence/finding.js";
import type { Coverage } from "./router.js";
import { describeRule, firstPrefixes, type Rule } from "./rule.js";

export const ACTION_STATES = ["applied", "dry-run", "waiting", "left-out", "lifted"] as const;

export const actionSchema = z.strictObject({
  id: z.string(),
  node: z.string(),
  as: plainAsSchema,
  state: z.enum(ACTION_STATES),
  verdict: z.enum(["failed-link", "dispute-wheel"]),
  incident: z.string(),
  summary: z.string(),
  link: z.array(plainAsSchema).optional().describe("Paths over it are dropped"),
  path: z.array(plainAsSchema).optional().describe("It is ranked last"),
  prefixCount: z.int(),
  prefixes: z.array(z.string()).describe("The first 100"),
  covered: z.int().describe("How many of them the router's lists hold"),
  widened: z.boolean().describe("The lists hold other prefixes too, that had no such path"),
  expires: z.iso.datetime(),
  commands: z.array(z.string()).describe("What puts it in place"),
});

export type Action = z.infer<typeof actionSchema>;

export interface Node {
  readonly name: string;
  readonly as: number;
}

/** The same whenever that router acts on that link or path. */
export function actionId({ name }: Node, { key }: Rule): string {
  return sha256Hex(`${name} ${key}`).slice(0, 12);
}

export function actionOf(
  node: Node,
  { rule, coverage }: { rule: Rule; coverage: Coverage | null },
  state: Action["state"],
): Action {
  return {
    id: actionId(node, rule),
    node: node.name,
    as: node.as,
    state,
    verdict: rule.verdict,
    incident: rule.incident,
    summary: describeRule(rule),
    ...(rule.verdict === "failed-link" ? { link: [...rule.link] } : { path: [...rule.path] }),
    prefixCount: rule.prefixes.size,
    prefixes: firstPrefixes(rule, MAX_LISTED_PREFIXES),
    covered: coverage?.prefixes ?? 0,
    widened: coverage?.widened ?? false,
    expires: toIso(rule.expires),
    commands: [...(coverage?.commands ?? [])],
  };
}
