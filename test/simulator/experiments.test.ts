import { describe, expect, it } from "vitest";
import { internet } from "../../simulator/experiments/internet.js";
import { badGadget, cliques, meanSavings } from "../../simulator/experiments/paper.js";
import { internetShape, parseAsRelationships } from "../../simulator/experiments/topology.js";
import { seededRandom } from "../../simulator/random.js";
import { asesOf } from "../../simulator/scenario.js";

const CONDITIONS = { mrai: 30e6, withdrawals: "paced", ledgerDelay: 1e5, seeds: [11] };

describe("at MRAI 30 s, acting on verdicts", () => {
  it.each([
    ["clique", 0.8, 0.5],
    ["backup-clique", 0.5, 0.3],
  ])("in a %s saves %d of the time and %d of the updates", (family, seconds, updates) => {
    const results = cliques(family, [8, 16, 24, 32], CONDITIONS);
    const { rsctchain } = meanSavings(results);
    expect(rsctchain.seconds).toBeGreaterThanOrEqual(seconds);
    expect(rsctchain.updates).toBeGreaterThanOrEqual(updates);
    for (const { size, cut, restore } of results) {
      expect(cut.rsctchain.routed).toBe(family === "clique" ? 1 : size + 1);
      expect(restore.rsctchain.routed).toBe(size + 1);
    }
  });

  it("saves nothing if the ledger is slower than BGP", () => {
    const [{ cut }] = cliques("clique", [4], { ...CONDITIONS, ledgerDelay: 36_000e6 });
    expect(cut.rsctchain).toEqual(cut.bgp);
  });

  it("stills the bad gadget, which plain BGP never does", () => {
    const results = badGadget(CONDITIONS);
    const { updates, laterUpdates } = results.rsctchain;
    expect(laterUpdates).toBeGreaterThan(updates.at(-1));
    expect(laterUpdates).toBeLessThan(results.bgp.laterUpdates / 20);
    expect(results).toMatchObject({
      bgp: { settled: 0 },
      stableBgp: { settled: 1, routed: 5 },
      rsctchain: { settled: 1, routed: 5 },
    });
  });

  it("gains where a member reports a cut, nothing where none does, and costs no route", () => {
    const options = { ...CONDITIONS, seed: 3, origins: 1, adopters: "random" };
    const cases = internet(internetShape(300, seededRandom(3)), options);
    for (const { event, share, bgp, rsctchain } of cases) {
      expect(rsctchain.routed).toBe(bgp.routed);
      if (event === "unreported" || event === "withdrawal")
        expect(rsctchain.updates).toBe(bgp.updates);
      if (event === "only-link" && share === 1) expect(rsctchain.updates).toBeLessThan(bgp.updates);
    }
    expect(cases).toHaveLength(17);
  });
});

describe("a topology", () => {
  it("of Internet shape is mostly stubs, with a few large providers and none in a circle", () => {
    const links = internetShape(10_000, seededRandom(1));
    const paid = links.filter(({ relation }) => relation === "customer").map(({ ends }) => ends);
    const customers = new Map();
    for (const [provider] of paid) customers.set(provider, (customers.get(provider) ?? 0) + 1);
    expect(asesOf({ links })).toHaveLength(10_000);
    expect(customers.size).toBeLessThan(1600);
    expect(Math.max(...customers.values())).toBeGreaterThan(300);
    expect(paid.filter(([provider, customer]) => provider >= customer)).toEqual([]);
  });

  it("is read from both of CAIDA's serials", () => {
    const text = "# source:topology|BGP\r\n1|2|-1\r\n\r\n2|3|0|bgp\r\n3|2|0|mlp\r\n";
    expect(parseAsRelationships(text, "rel")).toMatchObject([
      { ends: [1, 2], relation: "customer" },
      { relation: "peer" },
    ]);
  });

  it.each([
    ["1|2|-1\n1 2 -1", "rel:2: expected provider|customer|-1"],
    ["1|2|-1\n2|1|-1", "rel:2: an earlier line gives AS2 and AS1 another relationship"],
    ["1|1|0", "rel:1: a link needs two different ASes"],
    ["# nothing", "rel: it has no links"],
  ])("of %j is refused", (text, message) => {
    expect(() => parseAsRelationships(text, "rel")).toThrow(message);
  });
});
