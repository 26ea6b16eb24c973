import { describe, expect, it } from "vitest";
import { decodeUpdate } from "../../bgp/update.js";
import { attribute, bytes, endOfRib, segment, u16, u32, updateBody } from "../support/wire.js";

const P = "192.0.2.0/24";
const dialect = (asWidth = 4, ids = "absent") => ({
  asWidth,
  asWidthIsCertain: true,
  pathIds: { 4: ids, 6: ids },
});
const decode = (fields, how = dialect()) => decodeUpdate(updateBody(fields), how);
const prefixes = (routes) => routes.map(({ prefix }) => prefix);
const pathOf = (attributes, width = 4) =>
  decode({ announce: [P], attributes }, dialect(width)).attributes;

describe("an UPDATE", () => {
  it("gives IPv4 and IPv6 routes with their path and LOCAL_PREF", () => {
    const [announce, withdraw] = [
      [P, "2001:db8::/32"],
      ["0.0.0.0/0", "2001:db8:1::/48"],
    ];
    const update = decode({ announce, withdraw, path: [4200000001, 65000], localPref: 200 });
    expect([prefixes(update.announced), prefixes(update.withdrawn)]).toEqual([announce, withdraw]);
    expect(update.attributes).toEqual({ asPath: [4200000001, 65000], length: 2, localPref: 200 });
  });

  it("is End-of-RIB only when it is empty", () => {
    expect(endOfRib.map((m) => decodeUpdate(m.subarray(19), dialect()).endOfRib)).toEqual([4, 6]);
    expect(decode({ withdraw: ["2001:db8::/32"] }).endOfRib).toBeNull();
  });

  it("has no hops from sets or confederations, though a set counts for its length", () => {
    const path = bytes(segment(3, [64512]), segment(2, [1]), segment(2, [2]), segment(1, [3, 4]));
    expect(pathOf([attribute(2, path)])).toMatchObject({ asPath: [1, 2], length: 3 });
  });

  it("skips other address families", () => {
    const update = decode({ path: [1], attributes: [attribute(14, bytes(u16(1), 128, 0, 0, 99))] });
    expect(update).toMatchObject({ announced: [], skipped: true, endOfRib: null });
  });

  it("ignores trailing bits of a prefix", () => {
    expect(prefixes(decode({ withdraw: ["10.255.0.0/9"] }).withdrawn)).toEqual(["10.128.0.0/9"]);
  });

  it("with a bad attribute spoils only its own routes", () => {
    expect(pathOf([attribute(2, bytes(9, 1, u32(1)))]).message).toMatch("unknown segment type 9");
    expect(pathOf([]).message).toMatch("no AS_PATH");
    expect(pathOf([attribute(2, bytes()), attribute(5, u16(1))]).message).toMatch("LOCAL_PREF");
  });

  it("whose prefixes cannot be found is refused", () => {
    expect(() => decodeUpdate(bytes(u16(0), u16(0), 33, 1, 2, 3, 4, 5), dialect())).toThrow(
      "cannot be a /33",
    );
    expect(() => decodeUpdate(bytes(u16(9), 0), dialect())).toThrow(
      "expected 9 more bytes, found 1",
    );
  });
});

describe("AS4_PATH (RFC 6793)", () => {
  const asPath = attribute(2, segment(2, [1, 23456, 3], 2));
  const as4Path = (...ases) => attribute(17, segment(2, ases));

  it("replaces as much of the end as it is long", () => {
    expect(pathOf([asPath, as4Path(70000, 3)], 2).asPath).toEqual([1, 70000, 3]);
  });

  it("is ignored if it is longer, malformed, or older than an aggregation", () => {
    const aggregated = [
      attribute(7, bytes(u16(9), u32(1))),
      attribute(18, bytes(u32(70000), u32(1))),
    ];
    for (const rest of [
      [as4Path(8, 9, 70000, 3)],
      [attribute(17, bytes(2, 5))],
      [as4Path(70000, 3), aggregated],
    ]) {
      expect(pathOf([asPath, rest], 2).asPath).toEqual([1, 23456, 3]);
    }
  });
});

describe("path identifiers", () => {
  it("that nothing announced make no default routes", () => {
    const { withdrawn } = decode(
      { withdraw: ["10.0.0.0/8", P], pathId: 1 },
      dialect(4, "unlikely"),
    );
    expect(withdrawn).toEqual([
      { prefix: "10.0.0.0/8", pathId: 1 },
      { prefix: P, pathId: 1 },
    ]);
    expect(
      prefixes(decode({ withdraw: [P], pathId: 0 }, dialect(4, "unlikely")).withdrawn),
    ).toEqual([P]);
  });

  it("that were negotiated but left out do not swallow a prefix", () => {
    const withdraw = [P, "198.51.100.0/24"];
    expect(prefixes(decode({ withdraw }, dialect(4, "likely")).withdrawn)).toEqual(withdraw);
  });

  it("once seen settle a message that reads both ways", () => {
    const how = dialect(4, "unlikely");
    decode({ withdraw: [P], pathId: 1 }, how);
    expect(decode({ withdraw: [P], pathId: 0x180a0000 }, how).withdrawn).toEqual([
      { prefix: P, pathId: 0x180a0000 },
    ]);
  });
});
