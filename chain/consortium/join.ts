// A join file holds all that the others must know of a member, and nothing secret.
import { z } from "zod";
import { canonicalAddress } from "../../bgp/address.js";
import { FormatError, fromHex, toHex } from "../../bgp/bytes.js";
import { canonicalJson } from "../canonical-json.js";
import { sha256Hex } from "../hashing.js";
import { type SigningKey, verifySignature } from "../keys.js";
import { nodeNameSchema } from "../members.js";
import { hexSchema, parseWith, plainAsSchema, versionSchema } from "../schema.js";

export const MAX_NODES_PER_MEMBER = 128;
const FINGERPRINT_DIGITS = 32;

/** Null unless the text is a name or an address, and a port. */
export function splitAddress(text: string): { host: string; port: number } | null {
  const pattern =
    /^(?:\[([\da-f:.]{2,45})\]|([a-z\d](?:[a-z\d.-]{0,251}[a-z\d])?)):([1-9]\d{0,4})$/i;
  const [, ipv6, name, port] = pattern.exec(text) ?? [];
  const host = ipv6 ?? name ?? "";
  const mustBeAddress = ipv6 !== undefined || /^[\d.]*$/.test(host);
  if (mustBeAddress && canonicalAddress(host) === null) return null;
  return Number(port) <= 0xffff ? { host, port: Number(port) } : null;
}

export const addressSchema = z
  .string()
  .refine(splitAddress, 'expected a host and port such as "rsct.example.net:26656"');

/** The proof is the key's own signature, so that nobody can list another's key. */
const heldKeySchema = z.strictObject({ key: hexSchema(32), proof: hexSchema(64) });

export const joinSchema = z.strictObject({
  format: z.literal("rsct-join", "expected a join file, as rsct member init writes it"),
  version: versionSchema(1),
  as: plainAsSchema,
  /** Where the other members' engines reach this one. */
  address: addressSchema,
  /** Signs this file, the member's votes and its changes of keys. */
  admin: hexSchema(32),
  /** Signs blocks. */
  engine: heldKeySchema,
  /** Names the engine to its peers. */
  peer: heldKeySchema,
  /** One for each router; they sign tokens. */
  nodes: z.array(heldKeySchema.extend({ name: nodeNameSchema })).max(MAX_NODES_PER_MEMBER),
  signature: hexSchema(64),
});

export type Join = z.infer<typeof joinSchema>;
export type JoinContent = Pick<Join, "as" | "address" | "engine" | "peer" | "nodes">;
type Role = "engine" | "peer" | "node";

const claimOf = (as: number, role: Role): Uint8Array => Buffer.from(`RSCT key of\0${as} ${role}`);
const signedPart = (body: Omit<Join, "signature">): Uint8Array =>
  Buffer.from(`RSCT join\0${canonicalJson(body)}`);

export function heldKey(key: SigningKey, as: number, role: Role): z.infer<typeof heldKeySchema> {
  return { key: key.publicKey, proof: toHex(key.sign(claimOf(as, role))) };
}

export function signJoin(
  { as, address, engine, peer, nodes }: JoinContent,
  admin: SigningKey,
): Join {
  const format = "rsct-join" as const;
  const body = { format, version: 1, as, address, admin: admin.publicKey, engine, peer, nodes };
  return { ...body, signature: toHex(admin.sign(signedPart(body))) };
}

export function keysIn({ admin, engine, peer, nodes }: Join): string[] {
  return [admin, engine.key, peer.key, ...nodes.map(({ key }) => key)];
}

/** Short enough to compare by telephone. */
export function fingerprintOf(join: Join): string {
  return sha256Hex(canonicalJson(join)).slice(0, FINGERPRINT_DIGITS);
}

/** As CometBFT and Tendermint name a peer or a validator: 20 bytes of its key's SHA-256. */
export function engineIdOf(publicKey: string): string {
  return sha256Hex(fromHex(publicKey)).slice(0, 40);
}

/** Throws a FormatError unless one party holds all these keys and has signed the whole. */
export function checkJoin(join: Join): Join {
  const { signature, ...body } = join;
  const { as, admin, engine, peer, nodes } = body;
  if (!verifySignature(admin, signedPart(body), fromHex(signature))) {
    throw new FormatError(`the join file of AS${as} was changed after it was signed`);
  }
  const claims = [
    { ...engine, role: "engine" as const },
    { ...peer, role: "peer" as const },
    ...nodes.map((node) => ({ ...node, role: "node" as const })),
  ];
  for (const { key, proof, role } of claims) {
    if (verifySignature(key, claimOf(as, role), fromHex(proof))) continue;
    throw new FormatError(`AS${as} does not prove that it holds the ${role} key ${key}`);
  }
  for (const values of [keysIn(join), nodes.map(({ name }) => name)]) {
    const twice = values.find((value, i) => values.indexOf(value) !== i);
    if (twice !== undefined) throw new FormatError(`AS${as} lists ${twice} twice`);
  }
  return join;
}

export function parseJoin(json: unknown): Join {
  return checkJoin(parseWith(joinSchema, json));
}
