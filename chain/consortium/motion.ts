// A motion is a member's signed word on membership: a vote, or a change of its own keys.
import { z } from "zod";
import { ByteReader, ByteWriter } from "../../bgp/bytes.js";
import { canonicalJson } from "../canonical-json.js";
import { type SigningKey, verifySignature } from "../keys.js";
import { hexSchema, parseJson, parseWith, plainAsSchema, within } from "../schema.js";
import { joinSchema, MAX_NODES_PER_MEMBER } from "./join.js";

const MAGIC = "RSCM";
const VERSION = 1;
const MAX_MOTION_BYTES = 64 * 1024;

const actionSchema = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("admit"), join: joinSchema }),
  z.strictObject({ kind: z.literal("remove"), as: plainAsSchema }),
  /** Takes back the member's votes on that AS. */
  z.strictObject({ kind: z.literal("withdraw"), as: plainAsSchema }),
  /** Replaces the member's own join file. Node keys that it leaves out are retired. */
  z.strictObject({
    kind: z.literal("update"),
    join: joinSchema,
    revoked: z.array(hexSchema(32)).max(MAX_NODES_PER_MEMBER),
  }),
]);

const statementSchema = z.strictObject({
  network: hexSchema(32),
  by: plainAsSchema,
  /** Counts one AS's motions from 1, without gaps. */
  number: z.int().min(1),
  action: actionSchema,
});

export type Action = z.infer<typeof actionSchema>;
export type MotionStatement = z.infer<typeof statementSchema>;

export interface Motion extends MotionStatement {
  readonly bytes: Uint8Array;
  isSignedBy(publicKey: string): boolean;
}

const signedPart = (text: Uint8Array): Uint8Array =>
  new ByteWriter().latin1("RSCT motion\0").u8(VERSION).bytes(text).view();

export function isMotion(entry: Uint8Array): boolean {
  return String.fromCharCode(...entry.subarray(0, 4)) === MAGIC;
}

export function signMotion(statement: MotionStatement, admin: SigningKey): Uint8Array {
  const text = Buffer.from(canonicalJson(statement));
  const writer = new ByteWriter().latin1(MAGIC).u8(VERSION);
  return writer
    .bytes(admin.sign(signedPart(text)))
    .bytes(text)
    .view();
}

export function readMotion(bytes: Uint8Array): Motion {
  const reader = new ByteReader(bytes, "motion");
  if (bytes.length > MAX_MOTION_BYTES) reader.fail(`above the limit of ${MAX_MOTION_BYTES} bytes`);
  reader.expectFormat(MAGIC, VERSION);
  const [signature, text] = [reader.bytes(64), reader.rest()];
  const statement = within("motion", () =>
    parseWith(statementSchema, parseJson(new TextDecoder().decode(text))),
  );
  const isSignedBy = (key: string): boolean => verifySignature(key, signedPart(text), signature);
  return { ...statement, bytes, isSignedBy };
}
