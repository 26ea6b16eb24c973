// Two different batches with one number, as a file that anyone can check.
import { z } from "zod";
import { FormatError } from "../../bgp/bytes.js";
import { headerOf, openBatch, sameTokens } from "../batch.js";
import { type Member, MemberList, memberSchema } from "../members.js";
import { hexSchema, parseWith, versionSchema, within } from "../schema.js";
import { decodeBlock } from "./block.js";
import type { Conflict, LedgerStore } from "./store.js";

export const conflictProofSchema = z.strictObject({
  format: z.literal("rsct-conflict"),
  version: versionSchema(1),
  network: hexSchema(32),
  member: memberSchema,
  number: z.int().min(1),
  /** The one that counts, then its rival. */
  batches: z.array(z.base64()).length(2),
});

export type ConflictProof = z.infer<typeof conflictProofSchema>;

export async function proveConflict(
  { signer, number, height }: Conflict,
  { store, members }: { store: LedgerStore; members: MemberList },
): Promise<ConflictProof> {
  const rival = decodeBlock(await store.block(height)).rivals.find((bytes) => {
    const header = headerOf(bytes);
    return header.signer === signer && header.number === number;
  });
  const [first, member] = [await store.batch(signer, number), members.ownerOf(signer)];
  if (!first || !rival || !member) throw new FormatError(`block ${height} lacks its rival batch`);
  const batches = [first, rival].map((bytes) => Buffer.from(bytes).toString("base64"));
  return { format: "rsct-conflict", version: 1, network: store.network, member, number, batches };
}

/** Throws a FormatError unless the key signed both. Gives the key's entry in the list used. */
export function checkConflict(
  json: unknown,
  trusted?: MemberList,
): { member: Member; number: number } {
  const { network, member, number, batches } = parseWith(conflictProofSchema, json);
  const members = trusted ?? new MemberList(network, [member]);
  const [first, rival] = batches.map((text, i) => {
    const batch = within(`batches[${i}]`, () => openBatch(Buffer.from(text, "base64"), members));
    if (batch.signer === member.key && batch.number === number && batch.network === network) {
      return batch.bytes;
    }
    throw new FormatError(`batches[${i}] is not batch ${number} of key ${member.key}`);
  });
  const owner = members.ownerOf(member.key);
  if (owner?.as !== member.as) throw new FormatError(`the key is not AS${member.as}'s`);
  if (first && rival && !sameTokens(first, rival)) return { member: owner, number };
  throw new FormatError("the two batches hold the same tokens");
}
