import type { MemberList } from "../members.js";
import { type BatchSource, proveAll } from "../proofs.js";
import { type Chain, deriveFinding, type Kind } from "./finding.js";
import { digestOf, type Evidence } from "./format.js";
import { type Rules, rulesSchema } from "./rules.js";

export async function buildEvidence(
  { kind, chains }: { readonly kind: Kind; readonly chains: readonly Chain[] },
  context: { members: MemberList; rules: Rules; source: BatchSource },
): Promise<Evidence> {
  const { members, source } = context;
  // Settings hold more than the rules.
  const rules = rulesSchema.strip().parse(context.rules);
  const { network } = members;
  const tokens = [...new Set(chains.flat())].sort((a, b) => a.ts - b.ts);
  const positions = new Map(tokens.map((token, i) => [token, i]));
  const signers = new Set(tokens.map((token) => token.signer));
  const content = {
    format: "rsct-evidence" as const,
    version: 1,
    network,
    rules,
    incident: { ...deriveFinding(kind, chains, network, rules) },
    members: members.members.filter(({ key }) => signers.has(key)),
    chains: chains.map((chain) => chain.flatMap((token) => positions.get(token) ?? [])),
    tokens: await proveAll(tokens, source, members),
  };
  return { ...content, digest: digestOf(content) };
}
