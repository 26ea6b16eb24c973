import { ByteReader, ByteWriter, FormatError, toHex } from "../bgp/bytes.js";
import { keyOf, MerkleTree } from "./hashing.js";
import { type SigningKey, verifySignature } from "./keys.js";
import type { MemberList } from "./members.js";
import { encodeStatement, FORMAT_VERSION, readToken, writeToken } from "./token-encoding.js";
import { type ChainToken, flawOf, type TokenBody } from "./token.js";

const MAGIC = "RSCB";
const SIGNATURE_SIZE = 64;
const HEADER_SIZE = 4 + 1 + 32 + 32 + 8 + 4 + SIGNATURE_SIZE;

export const MAX_BATCH_TOKENS = 8192;
export const MAX_BATCH_BYTES = 512 * 1024;

/** Smaller than the limit, as looking up one token means reading its whole batch. */
const TOKENS_PER_BATCH = 1024;

export type Refusal =
  | "malformed"
  | "other-network"
  | "unknown-signer"
  | "wrong-as"
  | "bad-signature"
  | "out-of-sequence";

export class BatchRefused extends FormatError {
  constructor(
    readonly reason: Refusal,
    message: string,
  ) {
    super(message);
  }
}

export interface BatchHeader {
  readonly network: string;
  readonly signer: string;
  /** Counts one signer's batches from 1, without gaps. */
  readonly number: number;
  readonly count: number;
  readonly signature: Uint8Array;
}

export interface Batch extends BatchHeader {
  readonly bytes: Uint8Array;
  readonly tokens: readonly ChainToken[];
  readonly tree: MerkleTree;
}

/** Packs one key's tokens into numbered, signed batches. */
export class BatchSigner {
  constructor(
    private readonly network: string,
    readonly key: SigningKey,
    private lastNumber = 0,
  ) {}

  sign(tokens: readonly TokenBody[]): Uint8Array[] {
    const batches: Uint8Array[] = [];
    const scratch = new ByteWriter();
    const body = new ByteWriter(64 * Math.min(tokens.length, TOKENS_PER_BATCH));
    let ends: number[] = [];
    for (const token of tokens) {
      const encoded = writeToken(scratch.reset(), token).view();
      const tooLarge = HEADER_SIZE + body.length + encoded.length > MAX_BATCH_BYTES;
      if (tooLarge || ends.length === TOKENS_PER_BATCH) {
        batches.push(this.seal(body.view(), ends));
        body.reset();
        ends = [];
      }
      ends.push(body.bytes(encoded).length);
    }
    if (ends.length > 0) batches.push(this.seal(body.view(), ends));
    return batches;
  }

  private seal(body: Uint8Array, ends: readonly number[]): Uint8Array {
    const { network } = this;
    const [signer, number, count] = [this.key.publicKey, ++this.lastNumber, ends.length];
    const { root } = new MerkleTree(ends.map((end, i) => body.subarray(ends[i - 1] ?? 0, end)));
    const signature = this.key.sign(encodeStatement({ network, signer, number, count, root }));
    const writer = new ByteWriter(HEADER_SIZE + body.length).latin1(MAGIC).u8(FORMAT_VERSION);
    writer.hex(network).hex(signer).uint(number, 8).u32(count);
    return writer.bytes(signature).bytes(body).view();
  }
}

export function readBatchHeader(reader: ByteReader): BatchHeader {
  if (reader.remaining > MAX_BATCH_BYTES) {
    reader.fail(`${reader.remaining} bytes is above the limit of ${MAX_BATCH_BYTES}`);
  }
  if (String.fromCharCode(...reader.bytes(4)) !== MAGIC) reader.fail(`expected "${MAGIC}"`);
  const version = reader.u8();
  if (version !== FORMAT_VERSION) {
    reader.fail(`this release reads version ${FORMAT_VERSION}, not ${version}`);
  }
  const [network, signer] = [toHex(reader.bytes(32)), toHex(reader.bytes(32))];
  const [number, count] = [reader.uint(8), reader.u32()];
  if (number < 1 || !Number.isSafeInteger(number)) reader.fail("the number is out of range");
  if (count < 1 || count > MAX_BATCH_TOKENS) {
    reader.fail(`expected 1 to ${MAX_BATCH_TOKENS} tokens, found ${count}`);
  }
  return { network, signer, number, count, signature: reader.bytes(SIGNATURE_SIZE) };
}

/** Decodes a batch and checks all that can be checked of it alone. Throws BatchRefused. */
export function openBatch(bytes: Uint8Array, members: MemberList): Batch {
  try {
    return open(bytes, members);
  } catch (error) {
    if (error instanceof BatchRefused || !(error instanceof FormatError)) throw error;
    throw new BatchRefused("malformed", error.message);
  }
}

function open(bytes: Uint8Array, members: MemberList): Batch {
  const reader = new ByteReader(bytes, "batch");
  const header = readBatchHeader(reader);
  const refuse = (reason: Refusal, cause: string): never => {
    throw new BatchRefused(reason, `batch ${header.number} of key ${header.signer}: ${cause}`);
  };
  if (header.network !== members.network) refuse("other-network", "it is from another network");
  const member =
    members.ownerOf(header.signer) ?? refuse("unknown-signer", "no member has this key");

  const tokens: ChainToken[] = [];
  const leaves: Uint8Array[] = [];
  // The member list's copy of the key is shared by all tokens, and quick to compare.
  const [signer, batch] = [member.key, header.number];
  for (let index = 0; index < header.count; index++) {
    const start = reader.offset;
    const body = readToken(reader);
    const flaw = flawOf(body);
    if (flaw !== null) refuse("malformed", `token ${index}: ${flaw}`);
    const { pt, sc, un, cn, prefix, op, np, ts } = body;
    if (member.role === "member" && un !== member.as) {
      refuse("wrong-as", `token ${index} is about AS${un}, but the key is AS${member.as}'s`);
    }
    tokens.push({ key: keyOf(body), pt, sc, un, cn, prefix, op, np, ts, signer, batch, index });
    leaves.push(bytes.subarray(start, reader.offset));
  }
  reader.expectEnd();

  const tree = new MerkleTree(leaves);
  if (!verifySignature(signer, encodeStatement({ ...header, root: tree.root }), header.signature)) {
    refuse("bad-signature", "the signature does not match its contents");
  }
  return { ...header, signer, bytes, tokens, tree };
}
