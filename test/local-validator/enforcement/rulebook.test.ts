import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { describeRule } from "../../../local-validator/enforcement/rule.js";
import { concerns, Rulebook } from "../../../local-validator/enforcement/rulebook.js";
import {
  A,
  at,
  B,
  C,
  change,
  consortium,
  D,
  figure4,
  PREFIX,
  T0,
} from "../../support/consortium.js";
import { slash24s } from "../../support/prefixes.js";

const down = (seconds, prefix) => change(seconds, [A, D], null, "link-down", prefix);
const up = (seconds, prefix) => change(seconds, null, [A, D], "link-up", prefix);

function acting(settings, ases) {
  const network = consortium(ases, settings);
  const { validator } = network;
  let now = 0;
  const rulebook = new Rulebook(validator, { clock: () => at(now), onNews: () => {} });
  const rules = (seconds, isEnforced = true) => {
    validator.ledgerReached(0, at((now = seconds)));
    const found = rulebook.rules(at(now), () => isEnforced);
    validator.advance(at(now));
    return found;
  };
  return { ...network, rulebook, rules, orders: (...args) => rules(...args).map(describeRule) };
}

describe("the rules for failed links", () => {
  it("say what a check says, after any failures and recoveries", () => {
    const prefixes = slash24s(40);
    const step = fc.record({
      link: fc.constantFrom([A, D], [A, B], [B, D]),
      what: fc.constantFrom("link-down", "link-down", "link-up", "+", "-"),
      prefixes: fc.subarray(prefixes, { minLength: 1 }),
      pause: fc.constantFrom(1, 5, 40),
    });
    let verdicts = 0;
    const property = fc.property(fc.array(step, { maxLength: 12, size: "max" }), (steps) => {
      const network = acting({ verdictLifetime: 100e6 });
      let time = 0;
      for (const { link, what, prefixes: moved, pause } of steps) {
        const paths = what === "link-down" || what === "-" ? [link, null] : [null, link];
        network.log(moved.map((prefix) => change(time, ...paths, what, prefix)));
        network.rules((time += pause) - 0.75);
        network.rules(time - 0.5);
        const found = network
          .rules(time - 0.25)
          .flatMap((rule) => [...rule.prefixes].map((prefix) => `${rule.link} ${prefix}`));
        const expected = [`${A},${D}`, `${A},${B}`, `${B},${D}`].flatMap((name) =>
          prefixes.flatMap((prefix) => {
            const [verdict] = network.verdicts(time - 0.25, C, [JSON.parse(`[${name}]`)], prefix);
            return verdict === "ok" ? [] : `${name} ${prefix}`;
          }),
        );
        expect(found.sort()).toEqual(expected.sort());
        verdicts += expected.length;
      }
    });
    fc.assert(property, { seed: 5, numRuns: 60 });
    expect(verdicts).toBeGreaterThan(1000);
  });

  it("name their incident, and concern neither end of the link", () => {
    const network = acting();
    network.log(down(0));
    const [rule] = network.rules(1);
    expect(rule).toMatchObject({ incident: network.incidents(1)[0].id, expires: at(180) });
    expect([A, B, C, D].filter((as) => concerns(rule, as))).toEqual([B, C]);
  });

  it("go at once for all prefixes when one shows the link to be back", () => {
    const network = acting();
    network.log(slash24s(500).map((prefix) => down(0, prefix)));
    expect(network.rules(1)[0].prefixes.size).toBe(500);
    network.log(up(5, "10.0.0.0/8"));
    expect(network.rules(5)).toEqual([]);
  });

  it("expire, and are gone while the validator is stale", () => {
    const network = acting();
    network.log(down(0));
    expect(network.rules(1)).toHaveLength(1);
    expect(network.rulebook.rules(at(7), () => true)).toEqual([]);
    expect([179, 180].map((time) => network.rules(time).length)).toEqual([1, 0]);
  });

  it("expire on time for one early prefix among many, and together for one burst", () => {
    const network = acting();
    network.log(down(0));
    network.rules(1);
    network.log(slash24s(2000).map((prefix, i) => down(100 + i / 100, prefix)));
    const sizes = [121, 179, 180, 279, 280].map((time) => network.rules(time)[0]?.prefixes.size);
    expect(sizes).toEqual([2001, 2001, 2000, 2000, undefined]);
  });

  it("leave room for others when one member reports hundreds of links", () => {
    const network = acting();
    network.log(slash24s(300).map((prefix, i) => change(0, [B, i + 1], null, "link-down", prefix)));
    network.log(down(1));
    const reporters = network.rules(2).map(({ link }) => link[0]);
    expect([reporters.length, reporters.includes(A)]).toEqual([65, true]);
  });
});

describe("a hold", () => {
  const yields = (as, via) => [`rank [${as} ${via} ${D}] last for ${PREFIX}`];
  /** A wheel that goes on as if nobody had caused it. */
  const turning = (count, start) => figure4(count + 6, { start: start - 6 }).slice(6);

  it("begins at the third turn, outlasts the turning and keeps the incident open", () => {
    const network = acting();
    const lines = figure4(10);
    network.log(lines.slice(0, 9));
    expect(network.orders(9)).toEqual([]);
    network.log(lines[9]);
    for (const time of [10, 500, 908]) expect(network.orders(time)).toEqual(yields(A, B));
    expect(network.verdicts(908, A, [[B, D], [D]])).toEqual(["dispute-wheel", "ok"]);
    expect(network.incidents(908)).toMatchObject([
      { end: null, yielding: { as: A, preferred: [A, B, D], hold: 900, enforced: true } },
    ]);
    expect(network.orders(909)).toEqual([]);
    expect(network.incidents(909)[0].end).not.toBeNull();
  });

  it("that no router of ours carries out ends with the turning", () => {
    const network = acting();
    network.log(figure4(10));
    expect([10, 70].map((time) => network.orders(time, false))).toEqual([yields(A, B), []]);
  });

  it("passes to the next pivot, and the next, while the wheel keeps turning", () => {
    const network = acting();
    const orders = figure4(50).flatMap((line, i) => (network.log(line), network.orders(i)));
    expect([...new Set(orders)]).toEqual([yields(A, B), yields(B, C), yields(C, A)].flat());
  });

  it("goes to a pivot whose yielding leaves no member without a route", () => {
    // AS9 accepts only the path over A's preferred one, which it has for as long as that stands.
    const lines = figure4(10);
    const strict = lines
      .filter(({ as }) => as === A)
      .map(({ time, better }) => {
        const paths = [null, [9, A, B, D]];
        return change(time - T0 + 0.1, ...(better ? paths : paths.reverse()), better ? "+" : "-");
      });
    const network = acting({}, [A, B, C, D, 9]);
    network.log(lines, strict);
    expect(network.orders(10)).toEqual(yields(B, C));
  });

  it("stays when the same wheel begins to turn for another prefix", () => {
    const network = acting();
    network.log(figure4(10));
    network.rules(10);
    network.log(figure4(10, { start: 200, prefix: "10.0.0.0/8" }));
    const rules = network.rules(210);
    expect(rules.map(({ prefixes }) => [...prefixes])).toEqual([["10.0.0.0/8"], [PREFIX]]);
    expect(rules[0].key).not.toBe(rules[1].key);
    expect(network.incidents(300).map(({ end }) => end)).toEqual([null, null]);
  });

  it("is four times as long at each return, up to a week, and short again after a quiet day", () => {
    const network = acting();
    let start = 0;
    const holds = [0, 0, 0, 0, 0, 0, 0, 86_500].map((quiet) => {
      network.log(turning(12, (start += quiet)));
      const [{ expires }] = network.rules(start + 12);
      const { hold } = network.incidents(start + 12).at(-1).yielding;
      expect(Math.abs(expires - at(start + 10 + hold))).toBeLessThanOrEqual(2e6);
      start += 12 + hold;
      return hold / 900;
    });
    expect(holds).toEqual([1, 4, 16, 64, 256, 672, 672, 1]);
  });
});
