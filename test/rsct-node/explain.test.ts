import { describe, expect, it } from "vitest";
import { A, B, C, D } from "../support/consortium.js";
import { endOfRib, monitoring, open, peerDown, peerUp } from "../support/wire.js";
import { router, settled, V6 } from "./scripted-router.js";

/** Plays the two feeds' parts in both orders, with the gap given. */
const inBothOrders = (bmp, ibgp, gap) =>
  [
    [bmp, ibgp],
    [ibgp, bmp],
  ].map(([first, second]) => second(first(settled()).wait(gap)).tokens());

describe.each([0, 0.05, 0.8])("with the feeds %s s apart, in either order", (gap) => {
  const expectTokens = (bmp, ibgp, ...tokens) =>
    expect(inBothOrders(bmp, ibgp, gap)).toEqual([tokens, tokens]);

  it("a lost session is 0-", () => {
    expectTokens(
      (a) => a.bmp(peerDown({ as: D })),
      (a) => a.best([B, D]),
      "0- ad abd",
    );
  });

  it("a withdrawal is 1-, by the old neighbour", () => {
    expectTokens(
      (a) => a.offer(D, null),
      (a) => a.best([B, D]),
      "1- ad abd by d",
    );
  });

  it("a new route that wins while the old is on offer is 1+, whatever its LOCAL_PREF", () => {
    for (const localPref of [200, 100, 50]) {
      expectTokens(
        (a) => a.offer(C, [C, D]),
        (a) => a.best([C, D], localPref),
        "1+ ad acd by c",
      );
    }
  });

  it("a neighbour's own replacement is ranked by LOCAL_PREF, then length", () => {
    expectTokens(
      (a) => a.offer(D, [D, C]),
      (a) => a.best([D, C], 200),
      "1+ ad adc by d",
    );
    expectTokens(
      (a) => a.offer(D, [D, C]),
      (a) => a.best([D, C]),
      "1- ad adc by d",
    );
  });

  it("a better route that comes just as the old one goes is 1+", () => {
    expectTokens(
      (a) => a.offer(D, null).offer(C, [C, D]),
      (a) => a.best([C, D], 200),
      "1+ ad acd by c",
    );
  });
});

describe("a router's change", () => {
  it("with no news from any neighbour is its own policy", () => {
    expect(settled().offer(B, [B, D]).best([B, D], 200).tokens()).toEqual(["1+ ad abd"]);
    expect(settled().offer(D, [D]).best([B, D], 50).tokens()).toEqual(["1+ ad abd"]);
    expect(settled().offer(D, [D]).best(null).tokens()).toEqual(["1- ad none"]);
  });

  it("to a worse path, with no sign of a new policy, is unexplained: the next hop may be gone", () => {
    expect(settled().best([B, D]).tokens()).toEqual(["1- ad abd by a"]);
  });

  it("back to its own route, of lower rank, is forced by the neighbour", () => {
    expect(settled().best([], 10).wait(0.3).offer(D, null).tokens()).toEqual(["1- ad a by d"]);
    expect(settled().best([], 10).tokens()).toEqual(["1+ ad a"]);
  });

  it("to an equal path from a second session of the same AS is 1+", () => {
    const a = settled().offer(B, [B, C]).best([B, C], 200).wait(5);
    expect(a.offer({ as: B, address: "10.9.9.9" }, [B, D]).best([B, D], 200).tokens().at(-1)).toBe(
      "1+ abc abd by b",
    );
  });

  it("is not laid on a route that only came with BMP's table dump", () => {
    const a = settled()
      .call("bmpClosed")
      .wait(5)
      .call("bmpOpened")
      .bmp(peerUp({ as: B }));
    expect(a.offer(B, [B, D]).best([B, D], 50).tokens()).toEqual(["1- ad abd by d"]);
  });

  it("is 0- though the route once flapped unseen, or another family's session is still up", () => {
    const fail = (a) =>
      a
        .wait(30)
        .bmp(peerDown({ as: D }))
        .best([B, D])
        .tokens();
    expect(fail(settled().offer(D, null).offer(D, [D]))).toEqual(["0- ad abd"]);
    const v6 = { as: D, address: "2001:db8::9" };
    expect(fail(settled().bmp(peerUp(v6)).offer(v6, [D], { prefix: V6 }))).toEqual(["0- ad abd"]);
  });

  it("is 1+ for a prefix that a returned session announces after a pause", () => {
    const a = settled()
      .bmp(peerDown({ as: B }), peerUp({ as: B }))
      .offer(B, [B, D])
      .wait(2);
    expect(a.offer(B, [B], { prefix: V6 }).best([B], 100, V6).tokens()).toEqual([
      "1+ none ab by b",
    ]);
  });

  it("is read past the router's local-as, which the node asks to be told of", () => {
    const up = peerUp({ as: D }, [open(77), open(D)]);
    expect(router().call("bmpOpened").bmp(up).problems).toEqual([
      expect.stringContaining('add that to "aliases"'),
    ]);
    const a = router([77])
      .call("bmpOpened")
      .call("ibgpOpened")
      .bmp(up)
      .offer(D, [77, A, 77, D])
      .best([77, D])
      .wait(5);
    expect([
      a
        .bmp(peerDown({ as: D }))
        .best(null)
        .tokens(),
      a.problems,
    ]).toEqual([["0- ad none"], []]);
  });

  it("of policy is still one when it sets off an oscillation at once", () => {
    const a = settled().best([B, D], 200).wait(0.1).offer(B, null).best([D]).wait(0.15);
    expect(a.offer(B, [B, D]).best([B, D], 200).tokens()).toEqual([
      "1+ ad abd",
      "1- abd ad by b",
      "1+ ad abd by b",
    ]);
  });

  it("is policy when a filter drops a route that the neighbour still offers", () => {
    const a = settled().offer({ as: D, flags: 0 }, [D]).wait(5);
    expect(a.offer(D, null).best([B, D]).tokens()).toEqual(["1- ad abd"]);
  });

  it("is 0+ when a session comes back with a better path, and 1+ for later ones", () => {
    const a = settled()
      .bmp(peerDown({ as: D }))
      .best([B, D])
      .wait(5);
    a.bmp(peerUp({ as: D }))
      .offer(D, [D])
      .best([D])
      .bmp(endOfRib.map((m) => monitoring({ as: D }, m)));
    expect(a.wait(1).offer(D, [D], { prefix: V6 }).best([D], 100, V6).tokens()).toEqual([
      "0- ad abd",
      "0+ abd ad",
      "1+ none ad by d",
    ]);
  });

  it("is 1+ and 0- when it begins and stops originating", () => {
    expect(settled().best([], 100, V6).wait(1).best(null, 100, V6).tokens()).toEqual([
      "1+ none a",
      "0- a none",
    ]);
  });

  it("is published within 20 ms for a failed link", () => {
    expect(
      settled()
        .bmp(peerDown({ as: D }))
        .best([B, D])
        .tokens(0.02),
    ).toEqual(["0- ad abd"]);
  });

  it("is unexplained when only a tie-break could rank the two paths", () => {
    expect(settled().offer(C, [C]).offer(D, null).best([C]).tokens()).toEqual(["1- ad ac by a"]);
  });

  it("is read from FRR's paths, which begin with its own AS", () => {
    expect(settled().offer(C, [A, C, D]).best([C, D], 50).tokens()).toEqual(["1+ ad acd by c"]);
  });

  it("is explained by the pre-policy view where FRR reports a new route as filtered", () => {
    const a = settled()
      .bmp(peerDown({ as: D }))
      .best([B, D])
      .wait(5)
      .bmp(peerUp({ as: D }));
    a.offer(D, [D], { prefix: V6 }).offer(D, null).offer({ as: D, flags: 0 }, [D]).best([D], 200);
    expect(a.tokens(0.02)).toEqual(["0- ad abd", "0+ abd ad"]);
  });

  it("names the path's first AS behind a route server", () => {
    const server = { as: 64999 };
    const a = settled().bmp(peerUp(server)).offer(server, [7, D]).best([7, D], 200).wait(5);
    expect(a.offer(server, null).best([D]).tokens()).toEqual([
      "1+ ad a(7)d by (7)",
      "1- a(7)d ad by (7)",
    ]);
  });
});

describe("no link is blamed", () => {
  const second = { as: D, address: "10.9.9.9" };

  it("while another session to that AS is up", () => {
    expect(
      settled()
        .bmp(peerUp(second), peerDown({ as: D }))
        .best([B, D])
        .tokens(),
    ).toEqual(["1- ad abd by a"]);
  });

  it("after a graceful restart that never moved the path", () => {
    const restarted = () =>
      settled()
        .bmp(peerDown({ as: D }))
        .wait(3)
        .bmp(peerUp({ as: D }));
    expect(restarted().offer(D, [D]).wait(15).offer(D, null).best([B, D]).tokens()).toEqual([
      "1- ad abd by d",
    ]);
    expect(restarted().wait(15).best([B, D]).tokens()).toEqual(["1- ad abd by a"]);
  });

  it("nor an origin, when the session to the AS's own originating router fails", () => {
    const a = settled()
      .bmp(peerUp({ as: A }))
      .offer(A, [], { prefix: V6 })
      .best([], 100, V6)
      .wait(5);
    expect(
      a
        .best(null, 100, V6)
        .wait(0.5)
        .bmp(peerDown({ as: A }))
        .tokens()
        .at(-1),
    ).toBe("1- a none by a");
  });

  it("for a Peer Down with no Peer Up before it", () => {
    const a = router().call("bmpOpened").call("ibgpOpened").offer(D, [D]).best([D]).wait(5);
    expect(
      a
        .bmp(peerDown({ as: D }))
        .best(null)
        .tokens(),
    ).toEqual(["1- ad none by a"]);
  });

  it("when the router merely stops reporting on a peer", () => {
    const a = settled()
      .offer(D, null)
      .bmp(peerDown({ as: D }, 5));
    expect(a.tokens()).toEqual([]);
    expect(a.best([B, D]).tokens()).toEqual(["1- ad abd by a"]);
  });

  it("when an internal session fails", () => {
    const reflector = { as: A };
    const a = settled().bmp(peerUp(reflector)).offer(reflector, [7, D]).best([7, D], 200).wait(5);
    expect(a.bmp(peerDown(reflector)).best([D]).tokens().at(-1)).toBe("1- a(7)d ad by a");
  });

  it("when BMP is lost", () => {
    const a = settled().call("bmpClosed");
    expect(a.tokens()).toEqual([]);
    expect(a.best([B, D]).tokens()).toEqual(["1- ad abd by d"]);
  });

  it("twice, when iBGP shows a path over it after it has failed", () => {
    const a = settled()
      .offer(D, [D], { prefix: V6 })
      .bmp(peerDown({ as: D }))
      .wait(0.1);
    a.best([B, D]).best([B, D], 100, V6).best([D], 100, V6).best(null, 100, V6).tokens();
    expect(a.network.incidents(20)).toMatchObject([{ link: [A, D], end: null, prefixCount: 2 }]);
  });
});
