import { describe, expect, it } from "vitest";
import { BatchSigner } from "../../chain/batch.js";
import { throwawayKey } from "../../chain/keys.js";
import { encodeBlock } from "../../chain/ledger/block.js";
import { MemberList } from "../../chain/members.js";
import { parseChange } from "../../rsct-node/change-log.js";
import { NodeGroup } from "../../rsct-node/node-group.js";
import { RSCTgeneration } from "../../rsct-node/rsct-generation.js";
import { A, at, B, C, change, consortium, D, figure4, PREFIX } from "../support/consortium.js";

const down = change(0, [A, D], [A, B, D], "link-down");
const OVER = [[A, D]];

function after(lines, settings) {
  const network = consortium(undefined, settings);
  network.log(lines);
  return network;
}

/** A has two routers, and there is an observer. */
function withMoreKeys() {
  const keys = ["first", "second", "observer"].map((name) => ({ as: A, key: throwawayKey(name) }));
  const listed = keys.map(({ as, key }, i) => ({
    as,
    key: key.publicKey,
    role: i < 2 ? "member" : "observer",
  }));
  const network = consortium([], {}, new NodeGroup(new MemberList("00".repeat(32), listed), keys));
  const say = (router, line) => {
    const node = network.group.nodes[router];
    node.record(parseChange(line), 0);
    node.flush();
    network.validator.acceptBatches(node.sign().map(({ bytes }) => bytes));
  };
  return { ...network, say };
}

describe("a failed-link verdict", () => {
  it("covers the paths over that link, in that direction, for that prefix", () => {
    const network = after([down]);
    const candidates = [[A, D], [B, A, A, D, D], [A, B, D], [B, D], [D, A], []];
    expect(network.verdicts(1, C, candidates)).toEqual([
      "failed-link",
      "failed-link",
      "ok",
      "ok",
      "ok",
      "ok",
    ]);
    expect(network.verdicts(1, C, OVER, "10.0.0.0/8")).toEqual(["ok"]);
  });

  it("names its incident", () => {
    const network = after([down]);
    network.validator.ledgerReached(0, at(1));
    expect(network.validator.check({ as: C, prefix: PREFIX, candidates: OVER }, at(1))).toEqual({
      stale: false,
      candidates: [{ path: [A, D], verdict: "failed-link", incident: network.incidents(1)[0].id }],
    });
  });

  it("never keeps the reporting AS from going back to the link", () => {
    expect(after([down]).verdicts(1, A, [[D]])).toEqual(["ok"]);
  });

  it("outlasts the member's other changes, and is lifted by its next path over the link", () => {
    const network = after([down, change(1, [A, B, D], null, "-")]);
    expect(network.verdicts(2, C, OVER)).toEqual(["failed-link"]);
    network.log(change(3, null, [A, D], "+"), change(4, [A, D], null, "-"));
    expect(network.verdicts(5, C, OVER)).toEqual(["ok"]);
  });

  it("is lifted when another prefix shows the link to be back", () => {
    expect(
      after([down, change(5, null, [A, D], "link-up", "10.0.0.0/8")]).verdicts(6, C, OVER),
    ).toEqual(["ok"]);
  });

  it("lapses, and cannot be made to last by a time in the future", () => {
    expect([599, 601, -601].flatMap((t) => after([down]).verdicts(t, C, OVER))).toEqual([
      "failed-link",
      "ok",
      "ok",
    ]);
  });

  it("needs every router of the member to be known not to use the link", () => {
    const network = withMoreKeys();
    network.say(0, down);
    expect(network.verdicts(1, C, OVER)).toEqual(["ok"]);
    network.say(1, change(-9, null, [A, D], "+"));
    expect(network.verdicts(1, C, OVER)).toEqual(["ok"]);
    network.say(1, { ...down, time: down.time + 0.5 });
    expect(network.verdicts(1, C, OVER)).toEqual(["failed-link"]);
    expect(network.incidents(1)).toHaveLength(1);
  });

  it("is not given while a batch of the member is missing", () => {
    const network = consortium();
    const [first, second, third] = [
      down,
      change(1, [A, B, D], null, "-"),
      change(2, null, [A, C, D], "+"),
    ].map((line) => network.sign(line));
    network.validator.acceptBatches([...first, ...third]);
    expect(network.verdicts(3, C, OVER)).toEqual(["ok"]);
    network.validator.acceptBatches(second);
    expect(network.verdicts(3, C, OVER)).toEqual(["failed-link"]);
  });
});

describe("two routers of one AS", () => {
  it("are both heard when their tokens have the same Key", () => {
    const network = withMoreKeys();
    network.say(1, change(-5, null, [A, B, D], "+"));
    for (const router of [0, 1]) network.say(router, change(-1, [A, B, D], [A, D], "+"));
    network.say(0, down);
    expect(network.verdicts(1, C, OVER)).toEqual(["ok"]);
  });

  it("make one incident of withdrawing one prefix", () => {
    const network = withMoreKeys();
    for (const router of [0, 1]) network.say(router, change(router / 100, [A], null, "policy"));
    expect(network.incidents(1)).toMatchObject([{ as: A, tokens: 2, prefixCount: 1 }]);
  });
});

describe("a dispute-wheel verdict", () => {
  const preferred = (network, now) =>
    [
      [A, B],
      [B, C],
      [C, A],
    ].flatMap(([as, via]) => network.verdicts(now, as, [[via, via, D], [D]]));

  it("goes to one pivot's preferred path, from the third turn until the wheel ends", () => {
    expect(preferred(after(figure4(9)), 10)).toEqual(Array(6).fill("ok"));
    expect(preferred(after(figure4(10)), 10)).toEqual(["dispute-wheel", ...Array(5).fill("ok")]);
    expect(preferred(after(figure4(10)), 70)).toEqual(Array(6).fill("ok"));
    expect(after(figure4(10)).verdicts(10, A, [[B, D]], "10.0.0.0/8")).toEqual(["ok"]);
  });

  it("follows the setting for persistence", () => {
    expect(preferred(after(figure4(7), { persistentAfter: 2 }), 8)[0]).toBe("dispute-wheel");
  });
});

describe("a validator", () => {
  it("fails open when it has not been current for five seconds, or is behind", () => {
    const { validator } = after([down]);
    const answerAt = (t) => validator.check({ as: C, prefix: PREFIX, candidates: OVER }, at(t));
    const open = { stale: true, candidates: [{ path: [A, D], verdict: "ok", incident: null }] };
    expect(answerAt(1)).toEqual(open);
    validator.ledgerReached(0, at(1));
    validator.ledgerReached(9, at(5));
    expect([answerAt(5).stale, answerAt(7)]).toEqual([false, open]);
  });

  it("takes nothing from a forged batch or from an observer", () => {
    const network = withMoreKeys();
    const token = RSCTgeneration(parseChange(down), at(0));
    const [{ bytes }] = new BatchSigner("00".repeat(32), throwawayKey("stranger")).sign([token]);
    expect(network.validator.acceptBatches([bytes])).toMatchObject([{ reason: "unknown-signer" }]);
    network.say(2, down);
    expect([network.incidents(1), network.validator.counts]).toEqual([
      [],
      { tokens: 1, batches: 1, refused: 1 },
    ]);
  });

  it("takes only the block that follows its last", () => {
    const network = consortium();
    const block = (height, previous) => encodeBlock({ height, previous, batches: [] });
    const { network: genesis } = network.group.members;
    expect(() => network.validator.acceptBlock(block(2, genesis))).toThrow("does not follow");
    network.validator.acceptBlock(block(1, genesis));
    expect(() => network.validator.acceptBlock(block(2, genesis))).toThrow("does not follow");
  });

  it("keeps its cache within the bound, and fails open for what has left it", () => {
    const network = after([down], { cacheTokens: 50 });
    network.log(
      Array.from({ length: 200 }, (_, n) => change(1, null, [B], "policy", `10.0.${n}.0/24`)),
    );
    expect([network.validator.tracer.cache.size, network.verdicts(2, C, OVER)]).toEqual([
      50,
      ["ok"],
    ]);
  });

  it("caches only its router's prefixes", () => {
    const network = after([down, ...figure4(4, { prefix: "10.1.0.0/16" })], {
      prefixes: ["10.0.0.0/8"],
    });
    expect(network.validator.tracer.cache.size).toBe(4);
    expect(network.incidents(5)).toMatchObject([{ kind: "dispute-wheel" }]);
  });
});
