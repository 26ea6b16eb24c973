import { describe, expect, it } from "vitest";
import { A, B, C, D, PREFIX } from "../support/consortium.js";
import { slash24s } from "../support/prefixes.js";
import {
  attribute,
  bytes,
  endOfRib,
  locRib,
  monitoring,
  peerDown,
  peerUp,
  update,
} from "../support/wire.js";
import { router, settled, V6 } from "./scripted-router.js";

describe("a table transfer", () => {
  const reconnected = (a) => a.call("ibgpClosed").call("bmpClosed").wait(5).call("ibgpOpened");

  it("makes no token, the first time or after a reconnect", () => {
    const a = settled();
    expect(a.tokens()).toEqual([]);
    expect(
      reconnected(a)
        .best([D])
        .ibgp(...endOfRib)
        .tokens(),
    ).toEqual([]);
  });

  it("corrects a token that has become outdated, and claims no cause", () => {
    const a = settled()
      .bmp(peerDown({ as: D }))
      .best([B, D])
      .best([], 100, V6);
    expect(a.tokens()).toEqual(["0- ad abd", "1+ none a"]);
    expect(
      reconnected(a)
        .best([D])
        .ibgp(...endOfRib)
        .tokens(),
    ).toEqual(["1- abd ad by a", "1- a none by a"]);
    expect(a.network.incidents(60)).toMatchObject([
      { kind: "link-failure", end: expect.any(String) },
    ]);
  });

  it("that is cut short withdraws nothing", () => {
    const a = settled().best([], 100, V6);
    a.tokens();
    expect(reconnected(reconnected(a).best([D])).tokens(60)).toEqual([]);
  });
});

describe("a best path that cannot be read", () => {
  it("is reported, and is not taken for a withdrawal", () => {
    const a = settled().ibgp(update({ announce: [PREFIX], attributes: [attribute(2, bytes(7))] }));
    expect(a.best([C, D]).tokens()).toEqual([]);
    expect(a.problems).toEqual([
      expect.stringMatching(`^the route to ${PREFIX} is skipped: AS path`),
    ]);
  });
});

describe("Loc-RIB", () => {
  const own = locRib(A);
  const started = () =>
    router()
      .call("bmpOpened")
      .bmp(peerUp({ as: D }), peerUp({ as: B }), peerUp(own))
      .offer(D, [D])
      .offer(B, [B, D])
      .offer(own, [D])
      .offer(own, [], { prefix: V6 })
      .wait(5);

  it("gives the best paths, even without LOCAL_PREF", () => {
    const a = started()
      .offer(C, [C, D])
      .offer(own, [C, D])
      .wait(0.5)
      .offer(C, null)
      .offer(own, [D])
      .wait(0.5);
    expect(
      a
        .bmp(peerDown({ as: D }))
        .offer(own, [B, D])
        .tokens(),
    ).toEqual(["1+ ad acd by c", "1- acd ad by c", "0- ad abd"]);
  });

  it("makes no token when monitoring is switched off", () => {
    const a = started()
      .offer(D, null)
      .bmp(peerDown({ as: D }))
      .offer(own, null)
      .offer(own, null, { prefix: V6 });
    expect(a.bmp(peerDown(own, 6)).call("bmpClosed").tokens()).toEqual([]);
  });

  it("gives way to an iBGP session", () => {
    expect(started().call("ibgpOpened").best([D]).offer(own, [B, D]).tokens()).toEqual([]);
  });
});

it("waits for BMP that has come but is not read yet, and so still names the link", () => {
  const a = settled().best([B, D]).wait(10, true);
  expect(a.bmp(peerDown({ as: D })).tokens()).toEqual(["0- ad abd"]);
});

it("names the link for a crowd of prefixes whose Peer Down comes seconds late", () => {
  const [a, prefixes] = [settled(), slash24s(21_000)];
  const inMessages = (fields) =>
    Array.from({ length: 42 }, (_, i) => update(fields(prefixes.slice(500 * i, 500 * i + 500))));
  const announced = inMessages((announce) => ({ announce, path: [D], localPref: 100 }));
  a.bmp(...announced.map((message) => monitoring({ as: D }, message)))
    .ibgp(...announced)
    .tokens();
  a.ibgp(...inMessages((withdraw) => ({ withdraw }))).wait(4);
  expect(a.bmp(peerDown({ as: D })).tokens()).toEqual(prefixes.map(() => "0- ad none"));
});
