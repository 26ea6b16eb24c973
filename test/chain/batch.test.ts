import { describe, expect, it } from "vitest";
import { BatchSigner, MAX_BATCH_BYTES, openBatch } from "../../chain/batch.js";
import { Refused } from "../../chain/refusal.js";
import { keyOf } from "../../chain/hashing.js";
import { throwawayKey } from "../../chain/keys.js";
import { MemberList } from "../../chain/members.js";

const NETWORK = "ab".repeat(32);
const [member, observer, stranger] = ["member", "observer", "stranger"].map(throwawayKey);
const members = new MemberList(NETWORK, [
  { as: 1, key: member.publicKey, role: "member" },
  { as: 9, key: observer.publicKey, role: "observer" },
]);

function token(fields = {}) {
  const body = {
    pt: null,
    sc: "1-",
    un: 1,
    cn: 2,
    prefix: "192.0.2.0/24",
    op: [1, 2],
    np: null,
    ts: 5,
    ...fields,
  };
  return { ...body, key: keyOf(body) };
}
const signed = (tokens, key = member, network = NETWORK) =>
  new BatchSigner(network, key).sign(tokens);

function refusalOf(bytes) {
  try {
    openBatch(bytes, members);
  } catch (error) {
    expect(error).toBeInstanceOf(Refused);
    return error.reason;
  }
  return null;
}

describe("a batch", () => {
  it("is refused from a stranger, from another network, and about another AS", () => {
    const foreign = token({ un: 3, op: [3, 2] });
    const batches = [
      signed([token()], stranger),
      signed([token()], member, "cd".repeat(32)),
      signed([token(), foreign]),
      signed([foreign], observer),
    ];
    expect(batches.map(([{ bytes }]) => refusalOf(bytes))).toEqual([
      "unknown-signer",
      "other-network",
      "wrong-as",
      null,
    ]);
  });

  it("is refused with any byte changed, cut off or added", () => {
    const [{ bytes }] = signed([token(), token({ ts: 6, pt: "ef".repeat(32) })]);
    expect(refusalOf(bytes)).toBeNull();
    for (let i = 0; i < bytes.length; i++) {
      expect(refusalOf(bytes.with(i, bytes[i] ^ 1))).not.toBeNull();
      expect(refusalOf(bytes.subarray(0, i))).toBe("malformed");
    }
    expect(refusalOf(Uint8Array.of(...bytes, 0))).toBe("malformed");
  });

  it.each([
    ["no change", { np: [1, 2] }],
    ["a CN that is not on the better path", { cn: 3 }],
    ["a failed link with a CN", { sc: "0-" }],
    ["a PT with no CN", { cn: null, pt: "ef".repeat(32) }],
    ["a rise to no path", { sc: "1+", cn: null }],
    ["a recovered link with no link", { sc: "0+", cn: null, np: [1] }],
  ])("is refused if a token has %s", (_, fields) => {
    expect(refusalOf(signed([token(fields)])[0].bytes)).toBe("malformed");
  });

  it("stays within its limits, and is numbered without gaps, however long the paths", () => {
    const long = [1, 2, ...Array(2046).fill(4_000_000_000)];
    const tokens = Array.from({ length: 1500 }, (_, ts) =>
      token({ ts, ...(ts < 120 && { op: long }) }),
    );
    const batches = signed(tokens).map(({ bytes }) => openBatch(bytes, members));
    expect(batches.map(({ number }) => number)).toEqual([1, 2, 3, 4]);
    expect(Math.max(...batches.map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(
      MAX_BATCH_BYTES,
    );
    expect(batches.flatMap((batch) => batch.tokens.map(({ key }) => key))).toEqual(
      tokens.map(({ key }) => key),
    );
  });
});
