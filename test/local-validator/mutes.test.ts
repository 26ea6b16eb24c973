import { describe, expect, it } from "vitest";
import { toIso } from "../../chain/time.js";
import { Mutes, muteSchema } from "../../local-validator/alerts/mutes.js";
import { A, at, B, C, change, consortium, D, figure4 } from "../support/consortium.js";
import { slash24s } from "../support/prefixes.js";
import { scratch } from "../support/programs.js";

const rule = (fields) => muteSchema.parse({ reason: "work", ...fields });
const failure = (prefixes) =>
  prefixes.flatMap((prefix) => [
    change(0, [A, D], null, "link-down", prefix),
    change(1, [C, A, D], null, "-", prefix),
  ]);

function mutedBy(rules, lines, seconds = 20) {
  const network = consortium();
  const mutes = new Mutes(rules.map(rule), scratch().file("mutes.json"), () => {});
  network.validator.incidents.muting = mutes.muting;
  network.log(lines);
  return network.incidents(seconds).map(({ muted }) => muted?.reason ?? null);
}

describe("a mute", () => {
  it.each([
    [{ as: `AS${D}` }, "work"],
    [{ kind: "link-failure" }, "work"],
    [{ prefix: "16.0.0.0/8" }, "work"],
    [{ as: [B, A], kind: ["flapping", "link-failure"], prefix: slash24s(2) }, "work"],
    [{ as: C }, null],
    [{ as: A, kind: "flapping" }, null],
    [{ prefix: "16.0.0.0/24" }, null],
    [{ prefix: "::/0" }, null],
    [{ as: A, until: toIso(at(19)) }, null],
  ])("of %j gives a failed link the reason %s", (fields, reason) => {
    expect(mutedBy([fields], failure(slash24s(2)))).toEqual([reason]);
  });

  it("fits a wheel by any AS on it", () => {
    expect([B, D].map((as) => mutedBy([{ as }], figure4(10))[0])).toEqual(["work", null]);
  });

  it("by prefix counts those too that the incident does not list", () => {
    const muted = [{ prefix: "16.0.0.0/8" }, { prefix: "203.0.113.0/24", reason: "lab" }];
    const reasonOf = (...prefixes) => mutedBy(muted, failure(prefixes))[0];
    expect(reasonOf(...slash24s(300))).toBe("work");
    expect(reasonOf(...slash24s(50), "203.0.113.0/25")).toBe("work; lab");
    expect(reasonOf(...slash24s(300), "198.51.100.0/24")).toBeNull();
  });

  it("that was added is there after a restart, until it is removed", () => {
    const path = scratch().file("mutes.json");
    const open = () => new Mutes([rule({ as: B })], path, () => {});
    const { id } = open().add(rule({ as: A }), at(0));
    expect(open().list(at(0))).toMatchObject([{ from: "settings" }, { id, from: "api" }]);
    open().remove(id, at(0));
    expect(open().list(at(0))).toHaveLength(1);
  });

  it("is not read from the file of a later release", () => {
    const path = scratch().file("mutes.json", '{"format":"rsct-mutes","version":2,"mutes":[]}');
    expect(() => new Mutes([], path, () => {})).toThrow(/mutes\.json.*version/);
  });
});
