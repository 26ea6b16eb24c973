import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { FrameReader } from "../../chain/ledger/cometbft/abci-server.js";

describe("ABCI frames", () => {
  it("come out whole however the stream is cut", () => {
    const lengths = { 0: [0], 5: [5], 127: [127], 128: [128, 1], 20000: [160, 156, 1] };
    const sizes = fc.array(fc.constantFrom(...Object.keys(lengths).map(Number)), { maxLength: 6 });
    fc.assert(
      fc.property(
        sizes,
        fc.array(fc.integer({ min: 1, max: 9000 }), { minLength: 1 }),
        (wanted, cuts) => {
          const frames = wanted.map((size, i) => Buffer.alloc(size, 200 + i));
          const stream = Buffer.concat(
            frames.flatMap((frame) => [Buffer.from(lengths[frame.length]), frame]),
          );
          const [found, frameReader] = [[], new FrameReader()];
          for (let at = 0, i = 0; at < stream.length; i++) {
            found.push(...frameReader.push(stream.subarray(at, (at += cuts[i % cuts.length]))));
          }
          expect(found.map((frame) => Buffer.from(frame).toString("hex"))).toEqual(
            frames.map((f) => f.toString("hex")),
          );
        },
      ),
      { seed: 1, numRuns: 60 },
    );
  });

  it("that claim too many bytes are refused at once", () => {
    expect(() => [...new FrameReader().push(Buffer.of(255, 255, 255, 255, 7))]).toThrow(
      "above the limit",
    );
  });
});
