import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, isIPv6 } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { sha256Hex } from "../../chain/hashing.js";
import type { Destination } from "./alert.js";
import { syslogMessage } from "./shapes.js";

const DEFAULT_PORT = 514;
/** Neither transport acknowledges. A refusal, if there is one, comes within this long. */
const REFUSAL_MS = { udp: 50, tcp: 500 };

/** RFC 5424 §6.2.1. */
export const FACILITIES: Readonly<Record<string, number>> = {
  user: 1,
  daemon: 3,
  ...Object.fromEntries(Array.from({ length: 8 }, (_, i) => [`local${i}`, 16 + i])),
};

interface Place {
  readonly host: string;
  readonly port: number;
  readonly signal: AbortSignal;
}

/** RFC 5426. A connected socket hears of a closed port. */
async function overUdp(message: string, { host, port, signal }: Place): Promise<void> {
  const socket = createSocket(isIPv6(host) ? "udp6" : "udp4");
  try {
    await new Promise<void>((sent, failed) => {
      signal.addEventListener("abort", () => failed(new Error("stopped")), { once: true });
      socket.on("error", failed).once("connect", () => {
        socket.send(message, (error) => (error ? failed(error) : setTimeout(sent, REFUSAL_MS.udp)));
      });
      socket.connect(port, host);
    });
  } finally {
    socket.close();
  }
}

/** RFC 6587 §3.4.2: a line feed ends the message, which every receiver understands. */
async function overTcp(message: string, place: Place): Promise<void> {
  const socket = connect(place).on("error", () => undefined);
  try {
    await once(socket.resume().end(`${message}\n`), "finish");
    await Promise.race([once(socket, "close"), sleep(REFUSAL_MS.tcp)]);
  } finally {
    socket.destroy();
  }
}

export function syslog({ url, facility }: { url: URL; facility: string }): Destination {
  const [host, port] = [url.hostname.replace(/^\[|\]$/g, ""), Number(url.port || DEFAULT_PORT)];
  const send = url.protocol === "tcp:" ? overTcp : overUdp;
  const name = `syslog at ${url.protocol}//${url.hostname}:${port}`;
  return {
    name,
    key: sha256Hex(name).slice(0, 16),
    isForgetful: false,
    send: (alert, signal) =>
      send(syslogMessage(alert, FACILITIES[facility] ?? 0), { host, port, signal }),
  };
}
