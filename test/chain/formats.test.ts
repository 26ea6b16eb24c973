import fc from "fast-check";
import nacl from "tweetnacl";
import { describe, expect, it } from "vitest";
import { ByteReader, ByteWriter, fromHex, toHex } from "../../bgp/bytes.js";
import { BatchSigner, openBatch } from "../../chain/batch.js";
import { damageTo, rootFromPath } from "../../chain/evidence/verify-token.js";
import { keyOf, MerkleTree, sha256Hex } from "../../chain/hashing.js";
import { keyFromSeed, verifySignature } from "../../chain/keys.js";
import { encodeBlock } from "../../chain/ledger/block.js";
import { MemberList } from "../../chain/members.js";
import { prove } from "../../chain/proofs.js";
import {
  encodeStatement,
  readToken,
  writeKeyInput,
  writeToken,
} from "../../chain/token-encoding.js";
import vectors from "./vectors.json";

const encode = (write, token) => toHex(write(new ByteWriter(), token).view());

// The vectors were computed apart from this code, with Python's hashlib and libsodium.
describe("the test vectors of version 1", () => {
  const { network, publicKey } = vectors;
  const members = new MemberList(network, [{ as: 4200000001, key: publicKey, role: "member" }]);

  it.each(vectors.tokens)("fix the Key and bytes of $token.sc for $token.prefix", (vector) => {
    expect(encode(writeKeyInput, vector.token)).toBe(vector.keyInput);
    expect(keyOf(vector.token)).toBe(vector.key);
    expect(encode(writeToken, vector.token)).toBe(vector.encoding);
    expect(readToken(new ByteReader(fromHex(vector.encoding), "token"))).toEqual(vector.token);
  });

  it("fix the signed statement, the batch and the block", () => {
    const statement = { network, signer: publicKey, number: 1, count: 5, root: vectors.root };
    expect(toHex(encodeStatement(statement))).toBe(vectors.statement);
    const signer = new BatchSigner(network, keyFromSeed(fromHex(vectors.seed)));
    const [{ bytes }] = signer.sign(vectors.tokens.map(({ token, key }) => ({ ...token, key })));
    expect(toHex(bytes)).toBe(vectors.batch);
    expect(sha256Hex(encodeBlock({ height: 1, previous: network, batches: [bytes] }))).toBe(
      vectors.blockHash,
    );
  });

  it("give each token a Sig that verifies alone", () => {
    const batch = openBatch(fromHex(vectors.batch), members);
    const proven = batch.tokens.map((token) => prove(batch, token));
    expect(proven.map(({ Sig }) => Sig.path)).toEqual(vectors.tokens.map((v) => v.inclusionPath));
    expect(proven.map(({ Sig }, i) => damageTo(batch.tokens[i], Sig))).toEqual(Array(5).fill(null));
  });

  it("are refused by both checkers once S has the group's order added to it", () => {
    const batch = openBatch(fromHex(vectors.batch), members);
    const { Sig } = prove(batch, batch.tokens[0]);
    const littleEndian = (hex) => toHex(fromHex(hex).reverse());
    const order = 2n ** 252n + 27742317777372353535851937790883648493n;
    const s = (BigInt(`0x${littleEndian(Sig.signature.slice(64))}`) + order)
      .toString(16)
      .padStart(64, "0");
    const signature = Sig.signature.slice(0, 64) + littleEndian(s);
    expect(verifySignature(publicKey, fromHex(vectors.statement), fromHex(signature))).toBe(false);
    expect(damageTo(batch.tokens[0], { ...Sig, signature })).toMatch("signature does not match");
  });
});

describe("the token encoding", () => {
  it("is canonical: bytes that decode are the bytes that their token encodes to", () => {
    let decoded = 0;
    const mutation = fc.tuple(
      fc.constantFrom(...vectors.tokens),
      fc.nat(),
      fc.constantFrom(0, 1, 4, 6, 0x7f, 0x80, 0x81, 0xff),
    );
    fc.assert(
      fc.property(mutation, ([{ encoding }, place, byte]) => {
        const bytes = fromHex(encoding);
        bytes[place % bytes.length] = byte;
        const reader = new ByteReader(bytes, "token");
        let token;
        try {
          token = readToken(reader);
        } catch (error) {
          return error.message.startsWith("token, byte");
        }
        decoded++;
        return encode(writeToken, token) === toHex(bytes.subarray(0, reader.offset));
      }),
      { seed: 1, numRuns: 5000 },
    );
    expect(decoded).toBeGreaterThan(1000);
  });
});

describe("the Merkle tree", () => {
  const treeOf = (leaves) => {
    let end = 0;
    return new MerkleTree(
      Buffer.concat(leaves),
      leaves.map(({ length }) => (end += length)),
    );
  };

  it("has the roots that the Certificate Transparency project publishes", () => {
    const leaves = [
      "",
      "00",
      "10",
      "2021",
      "3031",
      "40414243",
      "5051525354555657",
      "606162636465666768696a6b6c6d6e6f",
    ].map(fromHex);
    expect([1, 3, 7, 8].map((count) => treeOf(leaves.slice(0, count)).root)).toEqual([
      "6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d",
      "aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77",
      "ddb89be403809e325750d3d263cd78929c2942b7942a34b77e122c9594a74c8c",
      "5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328",
    ]);
  });

  it("gives paths that @noble/hashes follows to the root, from the right place only", () => {
    for (let count = 1; count <= 33; count++) {
      const leaves = Array.from({ length: count }, (_, i) => Buffer.alloc(i * 9, i));
      const tree = treeOf(leaves);
      for (const [index, leaf] of leaves.entries()) {
        const path = tree.inclusionPath(index);
        expect(rootFromPath(leaf, { index, count, path })).toBe(tree.root);
        expect(rootFromPath(leaf, { index: index + 1, count, path })).not.toBe(tree.root);
      }
    }
  });
});

describe("node:crypto and tweetnacl", () => {
  it("make the same keys and signatures", () => {
    fc.assert(
      fc.property(
        fc.uint8Array({ minLength: 32, maxLength: 32 }),
        fc.uint8Array(),
        (seed, message) => {
          const [ours, theirs] = [keyFromSeed(seed), nacl.sign.keyPair.fromSeed(seed)];
          expect(ours.publicKey).toBe(toHex(theirs.publicKey));
          expect(toHex(ours.sign(message))).toBe(
            toHex(nacl.sign.detached(message, theirs.secretKey)),
          );
        },
      ),
      { seed: 1, numRuns: 20 },
    );
  });
});
