import { z } from "zod";
import { FormatError } from "../bgp/bytes.js";
import { type Hops, MAX_HOPS } from "../bgp/path.js";
import { parsePrefix } from "../bgp/prefix.js";
import { hexSchema, parsedBy, plainAsSchema, versionSchema } from "./schema.js";
import { FORMAT_VERSION } from "./token-encoding.js";
import { type ChainToken, STATE_CHANGES } from "./token.js";

function requireCanonical(prefix: string): string {
  if (parsePrefix(prefix) === prefix) return prefix;
  throw new FormatError(`expected the spelling ${parsePrefix(prefix)}`);
}

const pathSchema = z
  .strictObject({
    prefix: z.string().transform(parsedBy(requireCanonical)),
    hops: z.array(plainAsSchema).min(1).max(MAX_HOPS).readonly(),
  })
  .nullable();

/** The ten fields, as the API and evidence files show them. Each such token verifies alone. */
export const signedTokenSchema = z.strictObject({
  Key: hexSchema(32),
  PT: hexSchema(32).nullable(),
  SC: z.enum(STATE_CHANGES),
  UN: plainAsSchema,
  CN: plainAsSchema.nullable(),
  OP: pathSchema,
  NP: pathSchema,
  TS: z.int().min(0),
  Sig: z.strictObject({
    version: versionSchema(FORMAT_VERSION),
    network: hexSchema(32),
    batch: z.int().min(1),
    index: z.int().min(0),
    count: z.int().min(1).max(0x7fff_ffff),
    path: z.array(hexSchema(32)).max(32),
    signature: hexSchema(64),
  }),
  Pk: hexSchema(32),
});

export type SignedToken = z.infer<typeof signedTokenSchema>;

export function toSignedToken(token: ChainToken, Sig: SignedToken["Sig"]): SignedToken {
  const path = (hops: Hops | null): SignedToken["OP"] => hops && { prefix: token.prefix, hops };
  return {
    Key: token.key,
    PT: token.pt,
    SC: token.sc,
    UN: token.un,
    CN: token.cn,
    OP: path(token.op),
    NP: path(token.np),
    TS: token.ts,
    Sig,
    Pk: token.signer,
  };
}

/** Null if the paths do not name exactly one prefix. The signature is not checked here. */
export function fromSignedToken(token: SignedToken): ChainToken | null {
  const prefix = (token.OP ?? token.NP)?.prefix;
  if (prefix === undefined || (token.NP && token.NP.prefix !== prefix)) return null;
  return {
    key: token.Key,
    pt: token.PT,
    sc: token.SC,
    un: token.UN,
    cn: token.CN,
    prefix,
    op: token.OP?.hops ?? null,
    np: token.NP?.hops ?? null,
    ts: token.TS,
    signer: token.Pk,
    batch: token.Sig.batch,
    index: token.Sig.index,
    parent: null,
  };
}
