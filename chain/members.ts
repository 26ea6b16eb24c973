import { z } from "zod";
import { FormatError } from "../bgp/bytes.js";
import { hexSchema, parseWith, plainAsSchema, versionSchema } from "./schema.js";

export const memberSchema = z.strictObject({
  as: plainAsSchema,
  /** The Ed25519 public key. */
  key: hexSchema(32),
  /** A member speaks for its own AS. An observer records what it saw of others: never proof. */
  role: z.enum(["member", "observer"]),
});

export type Member = z.infer<typeof memberSchema>;

export const membersFileSchema = z.strictObject({
  format: z.literal("rsct-members"),
  version: versionSchema(1),
  network: hexSchema(32),
  members: z.array(memberSchema),
});

/** Binds keys to ASes within one network. An AS may have a key for each of its routers. */
export class MemberList {
  private readonly byKey = new Map<string, Member>();
  private readonly byAs = new Map<number, string[]>();

  constructor(
    readonly network: string,
    readonly members: readonly Member[],
  ) {
    for (const member of members) {
      if (this.byKey.has(member.key)) throw new FormatError(`key ${member.key} is listed twice`);
      this.byKey.set(member.key, member);
      if (member.role === "member")
        this.byAs.set(member.as, [...this.keysOf(member.as), member.key]);
    }
  }

  static fromJSON(json: unknown): MemberList {
    const { network, members } = parseWith(membersFileSchema, json);
    return new MemberList(network, members);
  }

  ownerOf(key: string): Member | undefined {
    return this.byKey.get(key);
  }

  /** The keys that speak for `as`; none if it is outside the consortium. */
  keysOf(as: number): readonly string[] {
    return this.byAs.get(as) ?? [];
  }

  includes(as: number): boolean {
    return this.byAs.has(as);
  }

  toJSON(): z.infer<typeof membersFileSchema> {
    return {
      format: "rsct-members",
      version: 1,
      network: this.network,
      members: [...this.members],
    };
  }
}
