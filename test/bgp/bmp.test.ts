import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { BmpReader } from "../../bgp/bmp.js";
import { FormatError } from "../../bgp/bytes.js";
import { dice } from "../simulator/random-networks.js";
import {
  attribute,
  bmpMessage,
  bytes,
  locRib,
  message,
  monitoring,
  open,
  peerDown,
  peerUp,
  segment,
  u16,
  u32,
  update,
} from "../support/wire.js";

const read = (...chunks) => {
  const reader = new BmpReader();
  return chunks.flatMap((chunk) => [...reader.push(chunk)]);
};
const route = update({ announce: ["192.0.2.0/24"], path: [65002] });
const peer = { as: 65002 };

/** What AS1's FRR 8.4.4 sent in `rsct lab clique-3`. */
const capture = readFileSync(new URL("../fixtures/frr-clique.bmp", import.meta.url));

describe("a BMP stream from FRR", () => {
  it("shows the origin's session come up, bring its route, fail and return", () => {
    const story = read(capture)
      .filter((m) => m.peer?.as === 65000 && (m.kind !== "routes" || m.view === "post-policy"))
      .map((m) => (m.kind === "routes" ? m.update.attributes?.asPath.join(" ") : m.kind))
      .filter((step, i, all) => step && step !== all[i - 1]);
    expect(story.slice(story.indexOf("peer-up"))).toEqual([
      "peer-up",
      "1 65000",
      "peer-down",
      "peer-up",
      "1 65000",
    ]);
  });

  it("reads the same however it is cut into pieces", () => {
    expect(read(...[...capture].map((byte) => Uint8Array.of(byte)))).toEqual(read(capture));
  });

  it("with random damage gives messages or a FormatError, and nothing else", () => {
    const { below } = dice(1);
    let refused = 0;
    for (let i = 0; i < 1500; i++) {
      const damaged = Buffer.from(capture);
      for (let n = 1 + below(8); n > 0; n--) damaged[below(damaged.length)] = below(256);
      try {
        read(damaged);
      } catch (error) {
        expect(error).toBeInstanceOf(FormatError);
        refused++;
      }
    }
    expect(refused).toBeGreaterThan(0);
  });
});

describe("BMP", () => {
  it("tells the views apart, and skips Adj-RIB-Out and VRFs", () => {
    const peers = [
      { ...peer, flags: 0 },
      peer,
      locRib(65001),
      { ...peer, flags: 0x50 },
      { ...peer, type: 1 },
    ];
    const views = read(...peers.map((each) => monitoring(each, route))).map(
      (m) => m.view ?? m.kind,
    );
    expect(views).toEqual(["pre-policy", "post-policy", "loc-rib", "skipped", "skipped"]);
  });

  it("names an IPv6 peer by its address", () => {
    expect(read(peerDown({ as: 1, address: "2001:db8::2" }))[0].peer.name).toBe("2001:db8::2");
  });

  it("puts up with a bare OPEN, bytes after an UPDATE and a wrong AS width", () => {
    const narrow = update({
      announce: ["192.0.2.0/24"],
      attributes: [attribute(2, segment(2, [7, 8, 9], 2))],
    });
    const [up, padded, wrong] = read(
      peerUp(peer, [message(1), message(1)]),
      monitoring(peer, bytes(route, 1, 2)),
      monitoring(peer, narrow),
    );
    expect([up.kind, padded.update.attributes.asPath, wrong.update.attributes.asPath]).toEqual([
      "peer-up",
      [65002],
      [7, 8, 9],
    ]);
  });

  it("expects path identifiers only where both sides agreed on them", () => {
    const addPath = (as, direction) => open(as, { capabilities: [69, 4, u16(1), 1, direction] });
    // Read without an identifier, these bytes are three sound prefixes.
    const both = monitoring(peer, update({ withdraw: ["192.0.2.0/24"], pathId: 0x01800240 }));
    const count = (router, remote) =>
      read(peerUp(peer, [addPath(1, router), addPath(2, remote)]), both)[1].update.withdrawn.length;
    expect([count(1, 2), count(2, 2), count(1, 1)]).toEqual([1, 3, 3]);
  });

  it("goes on after a damaged message, and says where it was", () => {
    const good = monitoring(peer, route);
    const [, damaged, next] = read(bytes(good, bmpMessage(0, bytes(1, 2, 3)), good));
    expect(damaged.error).toMatch(`message at byte ${good.length}`);
    expect(next.kind).toBe("routes");
  });

  it("refuses a wrong version or an outsized length at once", () => {
    expect(() => read(bytes(1, u32(6), 4))).toThrow("expected BMP version 3, found 1");
    expect(() => read(bytes(3, u32(2 ** 31), 0))).toThrow("expected a length from 6 to 1048576");
  });
});
