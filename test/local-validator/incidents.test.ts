import { describe, expect, it } from "vitest";
import { dice } from "../simulator/random-networks.js";
import { A, at, B, C, change, consortium, D, figure4, PREFIX } from "../support/consortium.js";

const iso = (seconds) => new Date(at(seconds) / 1000).toISOString();
const prefixNumber = (n) => `10.${n >> 8}.${n & 255}.0/24`;
const down = (t, prefix) => change(t, [A, D], null, "link-down", prefix);
const up = (t, prefix) => change(t, null, [A, D], "link-up", prefix);

function incidentsOf(lines, now, ases) {
  const network = consortium(ases);
  network.log(lines);
  return network.incidents(now);
}

describe("a dispute wheel", () => {
  it("is found at the fourth token of the paper's Figure 4, and not before", () => {
    expect(incidentsOf(figure4(3), 4)).toEqual([]);
    expect(incidentsOf(figure4(4), 4)).toMatchObject([
      {
        kind: "dispute-wheel",
        confidence: "proven",
        sequence: [A, C, B, A],
        pivots: [
          { as: A, spoke: [A, D], preferred: [A, B, D] },
          { as: B, spoke: [B, D], preferred: [B, C, D] },
          { as: C, spoke: [C, D], preferred: [C, A, D] },
        ],
        turns: 1,
        persistent: false,
        start: iso(0),
        end: null,
        tokens: 4,
        prefixes: [PREFIX],
      },
    ]);
  });

  it("is persistent from its third turn, counts on, and ends in silence", () => {
    const network = consortium();
    const events = figure4(301).flatMap((line, i) => {
      network.log(line);
      return network.validator.advance(at(i)).map(({ event }) => [event, i + 1]);
    });
    expect(events).toEqual([
      ["opened", 4],
      ["persistent", 10],
    ]);
    expect(network.validator.advance(at(359))).toEqual([]);
    expect(network.validator.advance(at(360))).toMatchObject([
      { event: "ended", incident: { turns: 100, tokens: 301, end: iso(300) } },
    ]);
  });

  it("is one incident for all its prefixes, and a new one when it returns", () => {
    const spell = (start) =>
      [0, 1, 2].flatMap((n) => figure4(10, { start, prefix: prefixNumber(n) }));
    expect(incidentsOf([...spell(0), ...spell(1000)], 1010)).toMatchObject([
      { prefixCount: 3, tokens: 30, turns: 3, end: iso(9) },
      { prefixCount: 3, end: null },
    ]);
  });

  it("is not persistent for turning once on each of several prefixes", () => {
    const lines = [0, 1, 2, 3].flatMap((n) =>
      figure4(4, { start: 5 * n, prefix: prefixNumber(n) }),
    );
    expect(incidentsOf(lines, 20)).toMatchObject([{ turns: 1, persistent: false }]);
  });

  it("is not made of an old token that stands in for a late one", () => {
    const network = consortium([3, 5]);
    network.log(
      change(1, [3, 2], [3, 5, 2], "+"),
      change(5, [5, 3, 2], [5, 4, 2], "-"),
      change(6, [3, 5, 2], [3, 2], "-"),
      change(100, [5, 4, 2], [5, 2], "policy"),
    );
    network.log(change(137.2, [3, 2], [3, 5, 4, 2], "+"));
    network.log(change(137, [5, 2], [5, 4, 2], "policy"));
    expect(network.incidents(140)).toEqual([]);
  });

  it("is not made of preferences from both sides of a pivot's change of policy", () => {
    expect(incidentsOf([...figure4(4), change(2.5, [C, D], [C, 7, D], "policy")], 4)).toEqual([]);
  });

  it("has no pivot in an AS that only passes its neighbour's changes on", () => {
    const X = 7;
    // C reaches A through X, whose tie between two paths from A says nothing of its preferences.
    const lines = figure4(13).flatMap((line) => {
      const viaX = (hops) => (hops[0] === C && hops[1] === A ? [C, X, A, D] : hops);
      const own = { ...line, from: viaX(line.from), to: viaX(line.to) };
      const echo = {
        ...line,
        as: X,
        time: line.time + 0.5,
        from: [X, ...line.from],
        to: [X, ...line.to],
        cause: "update",
        better: false,
      };
      return line.as === A ? [own, echo] : [own];
    });
    const [wheel, ...others] = incidentsOf(lines, 14, [A, B, C, X]);
    expect([wheel.pivots.map(({ as }) => as), wheel.sequence, others]).toEqual([
      [A, B, C],
      [A, X, C, B, A],
      [],
    ]);
  });

  it("is not claimed through an AS that runs no node, nor through an unexplained change", () => {
    const outside = incidentsOf(
      figure4(40).filter(({ as }) => as !== B),
      40,
      [A, C],
    );
    expect(outside).toMatchObject([
      { kind: "flapping", confidence: "inferred", suspects: [{ as: B }] },
    ]);
    const unexplained = figure4(40).map((line) =>
      line.as === B ? { ...line, cause: "unknown" } : line,
    );
    expect(incidentsOf(unexplained, 40)).toEqual([]);
  });
});

describe("a failed link", () => {
  it("is one incident for all its prefixes, both its ends and all that follows", () => {
    const prefixes = Array.from({ length: 3000 }, (_, n) => prefixNumber(n));
    const network = consortium();
    for (let n = 0; n < prefixes.length; n += 100) {
      network.log(
        prefixes
          .slice(n, n + 100)
          .flatMap((p, i) => [down((n + i) / 1000, p), change(4, [C, A, D], null, "-", p)]),
      );
      expect(network.incidents(5)).toMatchObject([{ prefixCount: n + 100, tokens: 2 * (n + 100) }]);
    }
    network.log(change(1.5, [D, A], null, "link-down", "2001:db8::/32"));
    const [incident, ...others] = network.incidents(5);
    expect(incident).toMatchObject({
      link: [A, D],
      end: null,
      prefixCount: 3001,
      tokens: 6001,
      ases: [D, A, C],
    });
    expect([incident.prefixes, others]).toEqual([prefixes.slice(0, 100), []]);
    expect(network.incidents(5, { prefix: prefixes[2999] })).toHaveLength(1);
    expect(network.incidents(5, { prefix: PREFIX })).toEqual([]);
  });

  it("ends with the first path over it, and failing again is a new incident", () => {
    expect(incidentsOf([down(0), up(1), down(2)], 3)).toMatchObject([
      { start: iso(0), end: iso(1) },
      { start: iso(2), end: null },
    ]);
  });

  it("ends when only the other end goes back to it", () => {
    expect(
      incidentsOf([down(0), change(20, null, [D, A], "link-up", "10.0.0.0/8")], 30),
    ).toMatchObject([{ end: iso(20) }]);
  });

  it("does not end because the other end's clock is ahead", () => {
    expect(incidentsOf([down(0), change(1.9, null, [D, A], "+", "10.0.0.0/8")], 30)).toMatchObject([
      { end: null },
    ]);
  });

  it("is a new incident when the other end reports it after a short failure", () => {
    const far = (t, from, to, what) => change(t, from, to, what, "10.0.0.0/8");
    const lines = [down(0), far(2, null, [D, A], "link-up"), far(200, [D, A], null, "link-down")];
    expect(incidentsOf(lines, 300)).toMatchObject([
      { end: iso(2) },
      { start: iso(200), end: null },
    ]);
  });

  it("is neither ended nor doubled by other prefixes in the same whole second", () => {
    const other = (...paths) =>
      paths.slice(1).map((to, i) => change(0, paths[i], to, "+", "10.0.0.0/8"));
    expect(incidentsOf([down(0), ...other([A, B, 8], [A, C, 8], [A, D, 8])], 1)).toMatchObject([
      { end: null },
    ]);
    const second = [
      ...other([A, B, D], [A, C, D], [A, D]),
      down(0, "10.0.0.0/8"),
      up(0, "10.0.0.0/8"),
    ];
    expect(incidentsOf([down(0), up(0), ...second], 1)).toMatchObject([
      { end: iso(0), prefixCount: 2 },
    ]);
  });

  it("is named once each time, though one end's reports come long after the other's", () => {
    const network = consortium();
    const times = Array.from({ length: 40 }, (_, i) => 1000 * i);
    network.log(times.flatMap((t) => [down(t), up(t + 10)]));
    network.log(
      times.flatMap((t) => [
        change(t, [D, A], null, "link-down"),
        change(t + 10, null, [D, A], "link-up"),
      ]),
    );
    expect(network.incidents(50_000)).toHaveLength(40);
  });

  it("keeps answering to its first id when an earlier report comes late", () => {
    const network = consortium();
    network.log(down(1));
    const [{ id }] = network.incidents(2);
    expect(network.validator.advance(at(2))).toHaveLength(1);
    network.log(change(0, [D, A], null, "link-down", "10.0.0.0/8"));
    expect(network.validator.incidents.get(id, at(2))).toEqual(network.incidents(2)[0]);
    expect(network.validator.advance(at(2))).toEqual([]);
  });
});

describe("an origin withdrawal", () => {
  it("names no link, covers what was withdrawn together, and ends when all is back", () => {
    const [first, second] = [0, 1].map(prefixNumber);
    const lines = [
      change(0, [D], null, "policy", first),
      change(1, [D], null, "policy", second),
      change(2, [A, D], null, "-", first),
      change(30, null, [D], "policy", first),
    ];
    expect(incidentsOf(lines, 40)).toMatchObject([
      { kind: "origin-withdrawal", as: D, prefixCount: 2, tokens: 3, end: null },
    ]);
    expect(incidentsOf([...lines, change(35, null, [D], "policy", second)], 40)).toMatchObject([
      { end: iso(35) },
    ]);
  });

  it("is a new incident when the same prefix goes again", () => {
    const lines = [0, 1, 2].map((t) => change(t, t % 2 ? null : [D], t % 2 ? [D] : null, "policy"));
    expect(incidentsOf(lines, 3)).toMatchObject([{ end: iso(1) }, { end: null }]);
  });
});

describe("flapping", () => {
  const flapping = (lines, now) =>
    incidentsOf(lines, now).filter(({ kind }) => kind === "flapping");
  const failures = (count, gap) =>
    Array.from({ length: count }, (_, i) => [down(i * gap), up(i * gap + 5)]).flat();

  it("is a link that fails four times in ten minutes, and ends after ten quiet ones", () => {
    expect(flapping(failures(3, 20), 100)).toEqual([]);
    expect(flapping(failures(8, 250), 2000)).toEqual([]);
    expect(flapping(failures(50, 20), 1000)).toMatchObject([
      { suspects: [{ link: [A, D] }], confidence: "proven", start: iso(0), end: null, tokens: 50 },
    ]);
    expect(flapping(failures(4, 20), 660)).toMatchObject([{ end: iso(60) }]);
    expect(incidentsOf(failures(50, 20), 1000)).toHaveLength(51);
  });

  it("is not several reports with one time", () => {
    const network = consortium();
    network.log(change(10, null, [A, D], "+"));
    for (const other of [3, 4, 5, 6]) network.log(change(0, [A, 7, D], [A, other, D], "link-down"));
    expect(network.incidents(20)).toMatchObject([{ kind: "link-failure" }]);
  });

  it("is an AS that keeps changing by itself, which is no wheel", () => {
    const paths = [
      [A, D],
      [A, B, D],
    ];
    const lines = Array.from({ length: 12 }, (_, t) =>
      change(t, paths[t % 2], paths[1 - (t % 2)], "policy"),
    );
    expect(incidentsOf(lines, 12)).toMatchObject([
      { kind: "flapping", suspects: [{ as: A }], tokens: 12 },
    ]);
  });

  it("of a member's link is not also laid on a non-member that passes it on", () => {
    const echoes = failures(8, 20).map(({ time, from, to }) => ({
      ...change(0, from && [C, 7, ...from], to && [C, 7, ...to], to ? "+" : "-"),
      time: time + 1,
    }));
    expect(flapping([...failures(8, 20), ...echoes], 200)).toMatchObject([
      { suspects: [{ link: [A, D] }] },
    ]);
  });
});

describe("every member", () => {
  it("has the same incidents under the same ids, in whatever order batches reach it", () => {
    const other = "2001:db8::/32";
    const lines = [
      ...figure4(25),
      ...[0, 20, 40, 60, 80].flatMap((t) => [
        down(t, other),
        change(t + 1, [C, A, D], null, "-", other),
        up(t + 9, other),
        change(t + 10, null, [C, A, D], "+", other),
      ]),
      ...[0, 20].flatMap((t) => [
        change(t + 1.5, [D, A], null, "link-down", "10.0.0.0/8"),
        change(t + 11, null, [D, A], "link-up", "10.0.0.0/8"),
      ]),
      change(3, [B], null, "policy", "10.1.0.0/16"),
      change(4, [B], null, "policy", "10.2.0.0/16"),
      change(50, null, [B], "policy", "10.1.0.0/16"),
    ].sort((a, b) => a.time - b.time);
    const source = consortium();
    const batches = lines.flatMap((line) => source.sign(line));
    const seenAfter = (order) => {
      const member = consortium();
      for (const batch of order) member.validator.acceptBatches([batch]);
      // Whose turn it is to yield depends on when the ledger showed each turn.
      return member
        .incidents(90)
        .map((each) => ({ ...each, prefixes: each.prefixes.toSorted(), yielding: null }));
    };
    const expected = seenAfter(batches);
    expect(expected).toHaveLength(8);
    for (let seed = 0; seed < 60; seed++) {
      expect(seenAfter(dice(seed).shuffled([...batches, ...batches]))).toEqual(expected);
    }
  });
});

describe("the list of incidents", () => {
  it("drops ended ones first when it is full", () => {
    const network = consortium([A], { maxIncidents: 100 });
    network.log(down(0));
    for (let n = 1; n <= 300; n++) {
      network.log(
        change(n, [A, n], null, "link-down", prefixNumber(n)),
        change(n + 0.5, null, [A, n], "link-up", prefixNumber(n)),
      );
    }
    const incidents = network.incidents(400);
    expect(incidents.length).toBeLessThanOrEqual(100);
    expect([incidents[0].link, incidents.at(-1).link]).toEqual([
      [A, D],
      [A, 300],
    ]);
  });
});
