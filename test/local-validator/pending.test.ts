import { describe, expect, it } from "vitest";
import { openBatch } from "../../chain/batch.js";
import { A, at, B, C, change, consortium, D, figure4, PREFIX } from "../support/consortium.js";

const down = change(1, [A, D], [A, B, D], "link-down");
const back = change(2, [A, B, D], [A, D], "link-up");

function network(settings) {
  const made = consortium(undefined, settings);
  const { validator } = made;
  const pend = (batches) => {
    for (const bytes of batches)
      validator.acceptPending(openBatch(bytes, validator.members), at(2));
    return batches;
  };
  const judged = (seconds = 3, prefix = PREFIX) => {
    validator.ledgerReached(0, at(seconds));
    return validator.check({ as: C, prefix, candidates: [[A, D]] }, at(seconds)).candidates[0];
  };
  return { ...made, pend, judged };
}

describe("a pending batch", () => {
  it("gives a verdict that is marked so until it is committed, under the same id", () => {
    const { validator, sign, pend, judged, incidents } = network();
    const batches = pend(sign(down));
    const early = judged();
    expect(early).toMatchObject({ verdict: "failed-link", pending: true });
    expect(validator.incident(early.incident, at(3))).toMatchObject({
      link: [A, D],
      pending: true,
    });
    expect([incidents(3), validator.counts.tokens]).toEqual([[], 0]);

    validator.acceptBatches(batches);
    expect(judged()).toEqual({ path: [A, D], verdict: "failed-link", incident: early.incident });
    expect(validator.incident(early.incident, at(3))).toEqual(incidents(3)[0]);
  });

  it("names an id that still resolves when the other end's report comes first", () => {
    const { validator, sign, pend, judged, log, incidents } = network();
    const batches = pend(sign(down));
    const { incident } = judged();
    log(change(0.9, [D, A], null, "link-down", "10.0.0.0/8"));
    expect(judged()).toMatchObject({ incident: incidents(3)[0].id, pending: true });
    validator.acceptBatches(batches);
    expect(incidents(3)[0].id).not.toBe(incident);
    expect(validator.incident(incident, at(3))).toEqual(incidents(3)[0]);
  });

  it("names the later failure when the link has failed twice", () => {
    const { validator, sign, pend, judged } = network();
    const batches = pend(sign(down, back, change(9, [A, D], [A, B, D], "link-down")));
    const { incident } = judged(10);
    validator.acceptBatches(batches);
    expect(judged(10)).toEqual({ path: [A, D], verdict: "failed-link", incident });
  });

  it("lifts a committed verdict at once", () => {
    const { log, sign, pend, judged } = network();
    log(down);
    pend(sign(back));
    expect(judged().verdict).toBe("ok");
  });

  it("gives none if the link is known to be back, for any prefix and at either end", () => {
    const sameEnd = network();
    sameEnd.pend(sameEnd.sign(down, { ...back, prefix: "10.0.0.0/8" }));
    const otherEnd = network();
    otherEnd.log(change(2, null, [D, A], "link-up", "10.0.0.0/8"));
    otherEnd.pend(otherEnd.sign(down));
    expect([sameEnd.judged().verdict, otherEnd.judged().verdict]).toEqual(["ok", "ok"]);
  });

  it("does not revive a failure that has ended", () => {
    const { log, sign, pend, judged } = network();
    log(down, { ...back, prefix: "10.0.0.0/8" });
    pend(sign(change(2.5, [A, B, D], [A, C, D], "+")));
    expect(judged().verdict).toBe("ok");
  });

  it("gives none while an earlier batch is missing, which might say otherwise", () => {
    const { sign, pend, judged } = network();
    const missing = sign(change(0, null, [A, B], "+", "10.0.0.0/8"));
    pend(sign(down));
    expect(judged().verdict).toBe("ok");
    pend(missing);
    expect(judged().verdict).toBe("failed-link");
  });

  it("leaves no trace if it is never committed, or a rival is", () => {
    const lapsed = network();
    lapsed.pend(lapsed.sign(down));
    const { incident } = lapsed.judged();
    expect([lapsed.judged(40).verdict, lapsed.validator.incident(incident, at(40))]).toEqual([
      "ok",
      null,
    ]);

    const beaten = network();
    beaten.pend(beaten.sign(down));
    beaten.validator.acceptBatches(network().sign(change(1, null, [A, B], "+", "10.0.0.0/8")));
    expect(beaten.judged().verdict).toBe("ok");
  });

  it("opens no wheel, as members must agree on its first turn", () => {
    const { sign, pend, incidents, validator } = network();
    const batches = pend(sign(figure4(13)));
    expect(incidents(13)).toEqual([]);
    validator.acceptBatches(batches);
    expect(incidents(13)).toMatchObject([{ kind: "dispute-wheel", persistent: true }]);
  });

  it("is passed over for prefixes that the validator does not trace", () => {
    const { sign, pend, judged } = network({ prefixes: ["10.0.0.0/8"] });
    pend(sign(down));
    expect(judged().verdict).toBe("ok");
  });
});

it("a retired key's report gives no verdict", () => {
  const { log, judged, validator } = network();
  log(down);
  validator.members.retire(validator.members.keysOf(A)[0], { lastBatch: 1, revoked: true });
  expect(judged().verdict).toBe("ok");
});
