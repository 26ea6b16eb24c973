import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { bitsOf, prefixOf } from "../../../bgp/prefix-bits.js";
import { exactRanges, widenedRanges } from "../../../local-validator/enforcement/prefix-ranges.js";
import { Scoping } from "../../../local-validator/enforcement/scope.js";
import { A, B, D } from "../../support/consortium.js";
import { slash24s } from "../../support/prefixes.js";

/** Every prefix of up to 8 bits, so that a range can be held against all of them. */
const ALL = Array.from({ length: 511 }, (_, i) => (i + 1).toString(2).slice(1));
const some = fc.subarray(ALL).map((bits) => bits.toSorted());
const holds = ({ block, shortest, longest }, bits) =>
  bits.startsWith(block) && bits.length >= shortest && bits.length <= longest;
const heldBy = (ranges, all = ALL) => all.filter((bits) => ranges.some((r) => holds(r, bits)));
const counted = (ranges) => ranges.reduce((sum, { count }) => sum + count, 0);
const SEEDED = { seed: 5, numRuns: 150 };

describe("ranges", () => {
  it("that are exact hold the prefixes and no other", () => {
    const property = fc.property(fc.oneof(some, fc.constant(ALL.toSorted())), (wanted) => {
      const ranges = exactRanges(wanted);
      expect([heldBy(ranges).sort(), counted(ranges)]).toEqual([wanted, wanted.length]);
    });
    fc.assert(property, SEEDED);
  });

  it("that are widened hold all that is wanted and nothing that is spared", () => {
    const property = fc.property(some, some, (wanted, others) => {
      const spared = others.filter((bits) => !wanted.includes(bits));
      const ranges = widenedRanges(wanted, spared);
      expect([heldBy(ranges, wanted), heldBy(ranges, spared)]).toEqual([wanted, []]);
      expect(counted(ranges)).toBe(wanted.length);
    });
    fc.assert(property, SEEDED);
  });

  it.each(["0.0.0.0/0", "203.0.113.128/25", "192.0.2.1/32", "::/0", "2001:db8:8000::/33"])(
    "turn back into %s",
    (prefix) => expect(prefixOf(prefix.includes(":") ? 6 : 4, bitsOf(prefix))).toBe(prefix),
  );
});

describe("the scope of a rule", () => {
  const ruleOf = (prefixes, link = [A, D]) => ({
    key: link.join(),
    verdict: "failed-link",
    link,
    prefixes: new Set(prefixes),
  });
  const linesOf = (scopes) => scopes.flatMap(({ ranges }) => ranges);
  const scattered = slash24s(100_000, 7);

  it("is exact, in a few lines, for 100,000 prefixes side by side", async () => {
    const scopes = await new Scoping(async () => new Set()).scopesOf([ruleOf(slash24s(100_000))]);
    expect(scopes).toMatchObject([{ family: 4, widened: false }]);
    expect([linesOf(scopes).length, counted(linesOf(scopes))]).toEqual([6, 100_000]);
  });

  it("is widened for 100,000 scattered ones, around those that have no verdict", async () => {
    const bystanders = ["16.0.1.0/24", "20.20.0.0/16"];
    const scoping = new Scoping(async () => new Set([...scattered, ...bystanders]));
    const ranges = linesOf(await scoping.scopesOf([ruleOf(scattered)]));
    expect(ranges.length).toBeLessThan(64);
    expect(heldBy(ranges, scattered.map(bitsOf))).toHaveLength(100_000);
    expect(heldBy(ranges, bystanders.map(bitsOf))).toEqual([]);

    // The router no longer shows this one, as it drops it.
    const [back, ...rest] = scattered;
    const later = linesOf(await scoping.scopesOf([ruleOf(rest)]));
    expect(heldBy(later, [back, rest[0]].map(bitsOf))).toEqual([bitsOf(rest[0])]);
  });

  it.each([
    ["widening is off", null],
    ["the router will not say what it holds", async () => null],
  ])("leaves prefixes out, and adds none, if %s", async (_, crossing) => {
    const scopes = await new Scoping(crossing).scopesOf([ruleOf(slash24s(1000, 7))]);
    expect([scopes[0].widened, counted(linesOf(scopes))]).toEqual([false, 128]);
  });

  it("leaves out the last rules when the route-map is full", async () => {
    const rules = Array.from({ length: 10 }, (_, i) => ruleOf(slash24s(60, 7), [B, i + 1]));
    const scopes = await new Scoping(null).scopesOf(rules);
    expect(scopes.map(({ ranges }) => ranges.length)).toEqual([...Array(8).fill(60), 32]);
  });
});
