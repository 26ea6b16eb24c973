import { type RawData, WebSocket } from "ws";
import { FormatError } from "../bgp/bytes.js";
import type { Log } from "../chain/log.js";
import { readRisMessage } from "./formats/ris-live.js";
import type { Findings } from "./sighting.js";

const RETRY_MS = { first: 500, most: 60_000 };
/** A ping goes out this often, and two that bring nothing end the connection. */
const PING_MS = 15_000;
const MAX_MESSAGE_BYTES = 1024 * 1024;

export interface RisLiveOptions {
  readonly url: URL;
  /** The filters of one `ris_subscribe` each. */
  readonly subscribe: readonly object[];
  readonly findings: Findings;
  /** The connection has ended, and what is sent until the next is lost. */
  readonly onGap: () => void;
  readonly log: Log;
}

/** Follows a RIS Live WebSocket, and connects again whenever that ends. */
export class RisLiveClient {
  /** Why it is not connected. */
  problem: string | null = "it has not answered yet";
  messages = 0;
  private socket: WebSocket | null = null;
  private retryTimer: NodeJS.Timeout | undefined;
  private retryMs = RETRY_MS.first;
  private isClosed = false;

  constructor(private readonly options: RisLiveOptions) {
    this.connect();
  }

  /** Meanwhile the service holds its messages, and drops us if that lasts. */
  hold(isHeld: boolean): void {
    const { socket } = this;
    if (socket?.readyState === WebSocket.OPEN && isHeld !== socket.isPaused)
      socket[isHeld ? "pause" : "resume"]();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.retryTimer);
    this.socket?.terminate();
  }

  private connect(): void {
    const { url, subscribe, log, onGap } = this.options;
    const socket = (this.socket = new WebSocket(url, { maxPayload: MAX_MESSAGE_BYTES }));
    let [problem, unanswered] = ["", 0];
    const pings = setInterval(() => {
      if (++unanswered > 2 && !socket.isPaused) {
        problem ||= "it has fallen silent";
        socket.terminate();
      } else if (socket.readyState === WebSocket.OPEN) socket.ping();
    }, PING_MS);
    socket.on("open", () => {
      this.problem = null;
      log.info(`following RIS Live at ${url.host}`);
      for (const data of subscribe) socket.send(JSON.stringify({ type: "ris_subscribe", data }));
    });
    socket.on("pong", () => (unanswered = 0));
    socket.on("message", (data: RawData) => {
      unanswered = 0;
      if (data instanceof Buffer && !this.isClosed) this.receive(data.toString());
    });
    socket.on("error", (error) => (problem ||= error.message));
    socket.on("close", () => {
      clearInterval(pings);
      if (this.isClosed) return;
      if (this.problem === null) onGap();
      this.retry(problem || "it closed the connection");
    });
  }

  private receive(text: string): void {
    const { findings } = this.options;
    this.messages++;
    try {
      readRisMessage(text, findings);
      this.retryMs = RETRY_MS.first;
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      findings.damage(`message ${this.messages}`, error.message);
    }
  }

  private retry(problem: string): void {
    const { log, url } = this.options;
    if (problem !== this.problem) log.warn(`cannot follow RIS Live at ${url.host}: ${problem}`);
    this.problem = problem;
    this.retryTimer = setTimeout(() => this.connect(), this.retryMs);
    this.retryMs = Math.min(RETRY_MS.most, 2 * this.retryMs);
  }
}
