// Places for alerts to go, on loopback.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/** It answers with `status`, and keeps in `taken` what it answered 200 to. */
export async function webhookReceiver() {
  const receiver = { status: 200, tries: 0, taken: [] };
  const server = createServer(async (request, response) => {
    const body = await json(request);
    receiver.tries++;
    if (receiver.status === 200) receiver.taken.push({ ...body, headers: request.headers });
    response.writeHead(receiver.status).end(receiver.answer?.(request));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  receiver.url = `http://127.0.0.1:${server.address().port}/secret-path`;
  receiver.events = () => receiver.taken.map(({ event, incident }) => `${event} ${incident.kind}`);
  return receiver;
}

export async function syslogReceiver() {
  const lines = [];
  const socket = createSocket("udp4", (message) => lines.push(String(message)));
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, "127.0.0.1"), "listening");
  return { lines, url: `udp://127.0.0.1:${socket.address().port}` };
}
