import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { SlicedReading } from "../../rsct-node/sliced-reading.js";

it("gives all of a stream, a slice in each turn and none while held", async () => {
  const sent = randomBytes(1_000_000);
  const server = createServer((socket) => socket.end(sent)).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const socket = connect(server.address().port, "127.0.0.1");
  const reading = new SlicedReading(socket, 4096);
  const chunks = [];
  let [inTurn, most] = [0, 0];
  socket.on("data", (chunk) => {
    chunks.push(chunk);
    if (inTurn === 0) setImmediate(() => (inTurn = 0));
    most = Math.max(most, (inTurn += chunk.length));
  });
  reading.hold(true);
  await sleep(50);
  expect(chunks).toEqual([]);
  reading.hold(false);
  await once(socket, "end");
  expect(Buffer.concat(chunks).equals(sent)).toBe(true);
  // The count starts again just after the next turn has been taken.
  expect(most).toBeLessThanOrEqual(2 * 4096);
});
