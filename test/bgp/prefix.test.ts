import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { canonicalAddress, formatAddress, parseAddress } from "../../bgp/address.js";
import { parseAsNumber } from "../../bgp/as-number.js";
import { ByteReader, ByteWriter } from "../../bgp/bytes.js";
import { hasTail, nextAs } from "../../bgp/path.js";
import { readPrefix, writePrefix } from "../../bgp/prefix-encoding.js";
import { coveredBy, formatPrefix, masked, parsePrefix } from "../../bgp/prefix.js";

const seeded = { seed: 1, numRuns: 2000 };
const group = fc.oneof(fc.constant(0), fc.integer({ min: 0, max: 0xffff }));
const groups = fc.array(group, { minLength: 8, maxLength: 8 });
const toBytes = (values) => Uint8Array.from(values.flatMap((value) => [value >> 8, value & 255]));

describe("addresses", () => {
  it("are written as Node's URL parser writes IPv6, and read back", () => {
    fc.assert(
      fc.property(groups, (values) => {
        const long = values
          .map((value) => value.toString(16).toUpperCase().padStart(4, "0"))
          .join(":");
        const short = new URL(`http://[${long}]`).hostname.slice(1, -1);
        expect(formatAddress(6, parseAddress(long))).toBe(short);
        expect(parseAddress(short)).toEqual(toBytes(values));
      }),
      seeded,
    );
  });

  it("have one spelling on a dual-stack socket", () => {
    expect(canonicalAddress("::ffff:10.0.0.1")).toBe("10.0.0.1");
    expect(canonicalAddress("FE80::0:1%eth0")).toBe("fe80::1");
  });
});

describe("prefixes", () => {
  it("survive their binary form, which holds exactly the bytes that the length reaches", () => {
    fc.assert(
      fc.property(groups, fc.constantFrom(4, 6), fc.nat(128), (values, family, bits) => {
        const length = family === 4 ? bits % 33 : bits;
        const address = masked(toBytes(values).subarray(0, family === 4 ? 4 : 16), length);
        const prefix = parsePrefix(formatPrefix(family, address, length));
        const encoded = writePrefix(new ByteWriter(), prefix).view();
        expect([...encoded]).toEqual([
          family,
          length,
          ...address.subarray(0, Math.ceil(length / 8)),
        ]);
        expect(readPrefix(new ByteReader(encoded, "prefix"))).toBe(prefix);
      }),
      seeded,
    );
  });

  it.each([
    "010.0.0.0/8",
    "10.0.0/8",
    "10.0.0.0",
    "10.0.0.0/33",
    "256.0.0.0/8",
    "1::2::3/128",
    "::/129",
    ":::/0",
    "1:2:3:4:5:6:7::8/128",
    "",
  ])("do not include %j", (text) => expect(() => parsePrefix(text)).toThrow("expected a prefix"));

  it("with host bits are refused, with the likely meaning", () => {
    expect(() => parsePrefix("192.0.2.1/24")).toThrow("did you mean 192.0.2.0/24?");
  });

  it("are covered by themselves and by shorter ones of their family", () => {
    const covered = coveredBy(["10.0.0.0/8", "2001:db8::/32"]);
    const prefixes = [
      "10.0.0.0/8",
      "10.1.0.0/16",
      "2001:db8:1::/48",
      "10.0.0.0/7",
      "11.0.0.0/8",
      "a00::/8",
    ];
    expect(prefixes.map(covered)).toEqual([true, true, true, false, false, false]);
  });
});

describe("AS numbers", () => {
  it("are read plain, with AS in front, and in asdot", () => {
    expect([65001, "65001", "AS65001", "as1.10", "65535.65535"].map(parseAsNumber)).toEqual([
      65001, 65001, 65001, 65546, 4294967295,
    ]);
  });

  it.each([-1, 2 ** 32, 1.1, "1.65536", "x", null, undefined])("do not include %j", (value) => {
    expect(() => parseAsNumber(value)).toThrow("expected an AS number");
  });
});

describe("paths", () => {
  it("match a neighbour's tail whatever that neighbour prepends, but not what others do", () => {
    expect(hasTail([1, 2, 2, 2, 3], [2, 3])).toBe(true);
    expect(hasTail([1, 2, 3, 3], [2, 3])).toBe(false);
    expect(hasTail([1, 2, 3], [4, 3])).toBe(false);
    expect(hasTail([1], [1])).toBe(false);
  });

  it("lead through the first AS that is not their own", () => {
    expect([[1, 1, 2], [1, 0], [1, 1], null].map(nextAs)).toEqual([2, 0, null, null]);
  });
});
