import { describe, expect, it } from "vitest";
import { digestOf } from "../../chain/evidence/format.js";
import { verifyEvidence } from "../../chain/evidence/verify.js";
import { throwawayKey } from "../../chain/keys.js";
import { MemberList } from "../../chain/members.js";
import { NodeGroup } from "../../rsct-node/node-group.js";
import { A, B, C, change, consortium, D, figure4 } from "../support/consortium.js";

const cut = (seconds) => [
  change(seconds, [A, D], null, "link-down"),
  change(seconds + 1, [C, A, D], null, "-"),
];
const LOGS = {
  "dispute-wheel": figure4(14),
  "link-failure": cut(0),
  "origin-withdrawal": [change(0, [D], null, "policy"), change(1, [A, D], null, "-")],
  flapping: [0, 10, 20, 30].flatMap((t) => [...cut(t), change(t + 5, null, [A, D], "link-up")]),
};

async function evidenceOf(kind, lines = LOGS[kind], network = consortium()) {
  network.log(lines);
  const [incident] = network.incidents(100, { kind });
  return {
    incident,
    members: network.group.members,
    evidence: await network.evidence(incident.id),
  };
}

/** What a forger would do: change the file, and give it a digest to match. */
function forged(evidence, alter) {
  const content = structuredClone(evidence);
  delete content.digest;
  alter(content);
  return verifyEvidence(JSON.stringify({ ...content, digest: digestOf(content) }));
}

describe("evidence", () => {
  it.each(Object.keys(LOGS))("of a %s gives the same finding again", async (kind) => {
    const { incident, members, evidence } = await evidenceOf(kind);
    const { valid, finding } = verifyEvidence(JSON.stringify(evidence, null, 4), members);
    expect(valid).toBe(true);
    const turns = kind === "dispute-wheel" ? { turns: 4 } : {};
    expect(incident).toMatchObject({ ...finding, ...turns, kind });
  });

  it("fails with any one byte changed", async () => {
    const text = JSON.stringify((await evidenceOf("link-failure", cut(0).slice(0, 1))).evidence);
    for (let i = 0; i < text.length; i++) {
      const other = /\d/.test(text[i])
        ? String((Number(text[i]) + 1) % 10)
        : text[i] === "a"
          ? "b"
          : "a";
      expect(verifyEvidence(text.slice(0, i) + other + text.slice(i + 1)).valid, `byte ${i}`).toBe(
        false,
      );
    }
  });

  it.each([
    ["a hop of NP", (token) => token.NP.hops.push(7), "Key is not the hash"],
    ["a hop of OP", (token) => token.OP.hops.push(7), "signature does not match"],
    ["PT", (token) => (token.PT = token.Key), "signature does not match"],
    ["its batch number", (token) => token.Sig.batch++, "signature does not match"],
    ["its inclusion path", (token) => token.Sig.path.pop(), "inclusion path"],
  ])("says which token was altered in %s", async (_, alter, cause) => {
    const { evidence } = await evidenceOf("dispute-wheel");
    const result = forged(evidence, ({ tokens }) => alter(tokens[2]));
    expect(result).toMatchObject({
      failure: "altered",
      message: expect.stringMatching(`^token 2 .*${cause}`),
    });
  });

  it("names a wrong signer: another AS's key, an observer's, or one that is not trusted", async () => {
    const { evidence, members } = await evidenceOf("link-failure");
    expect(forged(evidence, (e) => (e.members[0].as = B))).toMatchObject({
      failure: "wrong-signer",
      message: expect.stringContaining(
        `speaks for AS${A}, but in the file's member list its key belongs to AS${B}`,
      ),
    });
    expect(forged(evidence, (e) => (e.members[0].role = "observer")).failure).toBe("wrong-signer");

    const keys = [A, C].map((as) => ({ as, key: throwawayKey(`impostor ${as}`) }));
    const listed = keys.map(({ as, key }) => ({ as, key: key.publicKey, role: "member" }));
    const impostors = consortium(
      [],
      {},
      new NodeGroup(new MemberList(members.network, listed), keys),
    );
    const madeUp = JSON.stringify((await evidenceOf("link-failure", cut(0), impostors)).evidence);
    expect(verifyEvidence(madeUp).valid).toBe(true);
    expect(verifyEvidence(madeUp, members).message).toMatch("is not in the trusted member list");
  });

  it.each([
    [
      "link-failure",
      (e) => (e.incident.link = [A, B]),
      "claims link [65001,65002], but its tokens show [65001,65000]",
    ],
    ["link-failure", (e) => (e.incident.kind = "origin-withdrawal"), "shows no origin-withdrawal"],
    ["link-failure", (e) => (e.incident.blame = B), "claims blame"],
    ["link-failure", (e) => e.chains.at(-1).reverse(), "is not a cause of"],
    ["dispute-wheel", (e) => (e.incident.pivots[0].as = D), "claims pivots"],
    ["dispute-wheel", (e) => e.incident.turns++, "claims turns 4"],
    [
      "dispute-wheel",
      (e) => (e.chains = [e.chains[0].slice(0, 3)]),
      "do not go round a dispute wheel",
    ],
    ["dispute-wheel", (e) => e.chains[1].splice(1, 1), "is not a cause of"],
    ["dispute-wheel", (e) => e.tokens.pop(), "which is missing"],
    [
      "flapping",
      (e) => (e.chains = [e.chains[0], e.chains[0]]),
      "no router made one change 4 times",
    ],
  ])("of a %s fails when the finding does not follow: %#", async (kind, alter, cause) => {
    const result = forged((await evidenceOf(kind)).evidence, alter);
    expect(result).toMatchObject({
      failure: "does-not-follow",
      message: expect.stringContaining(cause),
    });
  });

  it("cannot be spliced from honest tokens that PT or time keeps apart", async () => {
    const withoutPt = (lines) => {
      const network = consortium();
      for (const line of lines.toReversed()) network.log(line);
      return network;
    };
    const early = withoutPt(figure4());
    early.log(figure4(4, { start: 86_400 }).slice(3));
    const [first, late] = [
      (await evidenceOf("dispute-wheel", [], early)).evidence,
      await early.proven(-1),
    ];
    expect(forged(first, () => {}).valid).toBe(true);
    expect(forged(first, (e) => (e.tokens[3] = late)).message).toMatch("is not a cause of");
    expect(forged(first, (e) => (e.rules.window = 1e11)).message).toBe(
      "rules.window: expected an hour at most",
    );

    const { evidence } = await evidenceOf("dispute-wheel");
    expect(forged(evidence, (e) => (e.chains = [[0, 1, 2, 9]])).message).toMatch(
      "is not a cause of",
    );
  });

  it("does not make flapping of the two ends of two cuts", async () => {
    const ends = (t) => [
      change(t, [A, D], null, "link-down"),
      change(t + 0.01, [D, A], null, "link-down"),
    ];
    const { evidence } = await evidenceOf("link-failure", [...ends(0), ...ends(1)]);
    const result = forged(evidence, (e) => (e.incident.kind = "flapping"));
    expect(result.message).toMatch("no router made one change 4 times");
  });

  it("of a later version says so", async () => {
    const result = forged((await evidenceOf("link-failure")).evidence, (e) => (e.version = 2));
    expect(result).toMatchObject({
      failure: "malformed",
      message: "version: this release reads version 1, not 2",
    });
  });
});
