// Uses nothing of Node's, so that a browser runs the very same checks.
import { sha256 } from "@noble/hashes/sha2.js";
import nacl from "tweetnacl";
import { ByteWriter, fromHex, toHex } from "../../bgp/bytes.js";
import type { SignedToken } from "../signed-token.js";
import { encodeStatement, writeKeyInput, writeToken } from "../token-encoding.js";
import { type ChainToken, flawOf } from "../token.js";

/** The order of Ed25519's base point (RFC 8032 §5.1). */
const GROUP_ORDER = 2n ** 252n + 27742317777372353535851937790883648493n;

/** RFC 9162 §2.1.3.2. Null if the path is not as long as the position demands. */
export function rootFromPath(
  leaf: Uint8Array,
  { index, count, path }: Pick<SignedToken["Sig"], "index" | "count" | "path">,
): string | null {
  if (index >= count) return null;
  let node = toHex(sha256(new ByteWriter().u8(0).bytes(leaf).view()));
  let taken = 0;
  for (let at = index, last = count - 1; last > 0; at >>= 1, last >>= 1) {
    if (at === last && at % 2 === 0) continue;
    const sibling = path[taken++];
    if (sibling === undefined) return null;
    node = toHex(sha256(fromHex(`01${at % 2 === 0 ? node + sibling : sibling + node}`)));
  }
  return taken === path.length ? node : null;
}

function isSignedBy(signer: string, message: Uint8Array, signature: string): boolean {
  const bytes = fromHex(signature);
  // RFC 8032 §5.1.7 wants S below the group order. tweetnacl does not check that, and OpenSSL does.
  if (BigInt(`0x${toHex(bytes.slice(32).reverse())}`) >= GROUP_ORDER) return false;
  return nacl.sign.detached.verify(message, bytes, fromHex(signer));
}

/**
 * Why the token is not what its Pk signed, or null.
 * @param checked Signatures found good so far. A batch's tokens share one, and each takes 7 ms.
 */
export function damageTo(
  token: ChainToken,
  sig: SignedToken["Sig"],
  checked = new Set<string>(),
): string | null {
  const flaw = flawOf(token);
  if (flaw !== null) return flaw;
  if (toHex(sha256(writeKeyInput(new ByteWriter(), token).view())) !== token.key) {
    return "Key is not the hash of UN, the prefix, NP and TS";
  }
  const root = rootFromPath(writeToken(new ByteWriter(), token).view(), sig);
  if (root === null) return "the inclusion path does not fit the token's place in its batch";
  const { signer, batch: number } = token;
  const statement = encodeStatement({
    network: sig.network,
    signer,
    number,
    count: sig.count,
    root,
  });
  const memo = toHex(statement) + sig.signature;
  if (!checked.has(memo) && !isSignedBy(signer, statement, sig.signature)) {
    return "the signature does not match the token";
  }
  checked.add(memo);
  return null;
}
