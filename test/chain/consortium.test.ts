import { describe, expect, it } from "vitest";
import { assembleGenesis, networkOf, parseGenesis } from "../../chain/consortium/genesis.js";
import { heldKey, parseJoin, signJoin, splitAddress } from "../../chain/consortium/join.js";
import { readMotion } from "../../chain/consortium/motion.js";
import { parseRoster } from "../../chain/consortium/roster-file.js";
import { founded, joinOf, keyOf } from "../support/founders.js";

const admit = (as, keys) => ({ kind: "admit", join: joinOf(as, keys) });
const remove = (as) => ({ kind: "remove", as });
const update = (as, keys, revoked = []) => ({ kind: "update", join: joinOf(as, keys), revoked });
const FRESH = { admin: "a2", engine: "e2", peer: "p2", nodes: { r: "n2" } };

describe("a join file", () => {
  it.each([
    ["as", 2],
    ["address", "elsewhere.example.net:1"],
    ["nodes", []],
    ["engine", joinOf(1, FRESH).engine],
  ])("is refused once its %s is changed", (field, value) => {
    expect(() => parseJoin({ ...joinOf(1), [field]: value })).toThrow(
      "changed after it was signed",
    );
  });

  it("cannot claim another AS's key, nor use one key twice", () => {
    const stolen = signJoin({ ...joinOf(1), nodes: joinOf(2).nodes }, keyOf(1, "admin"));
    expect(() => parseJoin(stolen)).toThrow("AS1 does not prove that it holds the node key");
    expect(() => parseJoin(joinOf(1, { nodes: { r: "engine" } }))).toThrow("twice");
  });

  it("has an address that is safe to put in an engine's settings", () => {
    for (const good of ["a.example.net:1", "192.0.2.1:65535", "[2001:db8::1]:26656", "node-1:9"]) {
      expect(splitAddress(good), good).not.toBeNull();
    }
    const bad = [
      "a",
      "a:0",
      "a:65536",
      'a":1',
      "a,b:1",
      "x@a:1",
      "010.0.0.1:1",
      "[zz]:1",
      "a:1\n",
      ":1",
    ];
    for (const text of bad) expect(splitAddress(text), text).toBeNull();
  });
});

describe("a genesis", () => {
  it("names a new network each time, whatever the style that it is saved in", () => {
    const [first, second] = [1, 2].map(() => assembleGenesis("cometbft", [joinOf(2), joinOf(1)]));
    expect(networkOf(first)).not.toBe(networkOf(second));
    const reordered = Object.fromEntries(Object.entries(first).reverse());
    expect(networkOf(parseGenesis(reordered))).toBe(networkOf(first));
  });

  it("refuses an AS that comes twice, and a key that two share", () => {
    expect(() => assembleGenesis("cometbft", [joinOf(1), joinOf(1, FRESH)])).toThrow("AS1 has two");
    const shared = signJoin(
      { ...joinOf(2), peer: heldKey(keyOf(1, "peer"), 2, "peer") },
      keyOf(2, "admin"),
    );
    expect(() => assembleGenesis("cometbft", [joinOf(1), shared])).toThrow("AS1 and AS2 share key");
  });

  it("cannot be swapped inside a member list", () => {
    const list = { ...founded(2).consortium.toJSON(), genesis: founded(2).genesis };
    expect(() => parseRoster(list)).toThrow("that of another network");
  });
});

describe("a vote", () => {
  it.each([1, 2, 3, 4, 5, 6, 7, 9, 10])(
    "among %i carries once more than two thirds agree",
    (size) => {
      const [joining, leaving] = [founded(size), founded(size)];
      for (let votes = 1; joining.ases().length === size; votes++) {
        joining.move(votes, admit(99));
        expect(joining.ases().includes(99)).toBe(3 * votes > 2 * size);
        if (size === 1) continue;
        leaving.move(votes, remove(size));
        expect(leaving.ases().includes(size)).toBe(3 * votes <= 2 * size);
      }
    },
  );

  it("counts once, and only for the very join file that it names", () => {
    const { move, ases } = founded(4);
    for (const by of [1, 2]) move(by, admit(5));
    expect(() => move(1, admit(5))).toThrow("AS1 has voted for this already");
    move(3, admit(5, FRESH));
    expect(ases()).toEqual([1, 2, 3, 4]);
  });

  it("can be withdrawn, and lapses when its voter is removed", () => {
    const { move, consortium, ases } = founded(4);
    move(4, admit(5));
    move(1, admit(5));
    move(1, { kind: "withdraw", as: 5 });
    for (const by of [1, 2, 3]) move(by, remove(4));
    expect([ases(), consortium.proposals]).toEqual([[1, 2, 3], []]);
    expect(() => move(4, admit(5))).toThrow("not a member");
  });

  it("carries when a removal lowers the quorum", () => {
    const { move, ases } = founded(5);
    for (const by of [1, 2, 3]) move(by, admit(6));
    for (const by of [1, 2, 3, 4]) move(by, remove(5));
    expect(ases()).toEqual([1, 2, 3, 4, 6]);
  });

  it("is refused as a replay, with another key, or from another network", () => {
    const { consortium, motion } = founded(4);
    const apply = (bytes) => () => consortium.apply(readMotion(bytes), () => 0);
    const first = motion(1, remove(4));
    apply(first)();
    expect(apply(first)).toThrow("it is committed");
    apply(motion(1, { kind: "withdraw", as: 4 }))();
    expect(apply(first)).toThrow("the next number is 3");
    expect(apply(motion(2, remove(4), { admin: "node" }))).toThrow("its admin key did not sign");
    expect(apply(founded(4).motion(2, remove(4)))).toThrow("another network");
    expect(consortium.proposals).toEqual([]);
  });

  it("cannot remove the last member, nor be one of seventeen", () => {
    expect(() => founded(1).move(1, remove(1))).toThrow("the last member");
    const { move } = founded(4);
    for (let as = 10; as < 26; as++) move(1, admit(as));
    expect(() => move(1, admit(26))).toThrow("16 open votes");
  });

  it("lets a removed AS back in only with new keys, and keeps its old ones listed", () => {
    const { move, consortium } = founded(4);
    for (const by of [1, 2, 3]) move(by, remove(4));
    expect(consortium.members.includes(4)).toBe(false);
    expect(() => move(1, admit(4))).toThrow("was used before");
    for (const by of [1, 2, 3]) move(by, admit(4, FRESH));
    expect(consortium.members.keysOf(4)).toEqual([keyOf(4, "n2").publicKey]);
    expect(consortium.members.ownerOf(keyOf(4, "node").publicKey).retired.lastBatch).toBe(7);
  });
});

describe("a change of keys", () => {
  it("retires a node's key at its last batch, for good", () => {
    const { move, consortium } = founded(2);
    const old = keyOf(1, "node").publicKey;
    move(1, update(1, { nodes: { r: "n2" } }));
    expect(consortium.members.ownerOf(old).retired).toEqual({ lastBatch: 7, revoked: false });
    move(1, update(1, { nodes: { r: "n2" } }, [old]));
    expect(consortium.members.ownerOf(old).retired).toEqual({ lastBatch: 7, revoked: true });
    expect(() => move(1, update(1))).toThrow("was used before");
  });

  it("hands the vote to the new admin key", () => {
    const { move } = founded(2);
    move(1, update(1, { admin: "a2" }));
    expect(() => move(1, remove(2))).toThrow("did not sign");
    expect(() => move(1, remove(2), { admin: "a2" })).not.toThrow();
  });

  it("cannot touch another member's", () => {
    const { move } = founded(2);
    expect(() => move(1, update(2, FRESH))).toThrow("AS1 cannot change AS2's keys");
    expect(() => move(1, update(1, {}, [keyOf(2, "node").publicKey]))).toThrow(
      "not a node key that AS1",
    );
  });

  it("leaves BigchainDB's validators as they are", () => {
    expect(() => founded(2, "bigchaindb").move(1, update(1, { engine: "e2" }))).toThrow(
      "on BigchainDB",
    );
  });
});
