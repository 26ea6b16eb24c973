// The bytes that a router sent to a BMP station.
import { type BmpMessage, BmpReader, type BmpView } from "../../bgp/bmp.js";
import { FormatError } from "../../bgp/bytes.js";
import { fromSeconds, type Micros } from "../../chain/time.js";
import { type Findings, peerOf, sessionSighting, updateFound } from "../sighting.js";

const PEER_VIEWS: readonly BmpView[] = ["pre-policy", "post-policy"];

/** Each view of each peer is a vantage point of its own. */
export class BmpRecording {
  private readonly reader = new BmpReader();
  /** Timestamps are often missing or stale, but the stream is in order. */
  private time: Micros = 0;
  private localAs: number | null = null;
  private isLost = false;

  /** @param router Sets this router's peers apart from those of others. */
  constructor(
    private readonly findings: Findings,
    private readonly router: string,
  ) {}

  /** @param chunk Null at the end. */
  push(chunk: Uint8Array | null): void {
    const { reader } = this;
    if (this.isLost) return;
    if (!chunk && reader.unfinished > 0) this.damage("it ends in the middle of this BMP message");
    try {
      for (const message of chunk ? reader.push(chunk) : []) this.take(message);
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      this.isLost = true;
      this.damage(`${error.message}; nothing after it can be read`);
    }
  }

  private take(message: BmpMessage): void {
    const { findings, reader } = this;
    for (; reader.untraced > 0; reader.untraced--) findings.skipped();
    if (message.kind === "damaged") this.damage(message.error);
    if (!("peer" in message)) return;
    const time = (this.time = Math.max(this.time, fromSeconds(reader.timestamp)));
    const { name, as, locRib } = message.peer;
    const inView = (view: BmpView): ReturnType<typeof peerOf> =>
      peerOf(name, as, ` ${view} ${this.router}`);
    if (message.kind !== "routes") {
      if (message.kind === "peer-up") this.localAs = message.localAs ?? this.localAs;
      for (const view of locRib ? ["loc-rib" as const] : PEER_VIEWS)
        findings.sighting(sessionSighting(message.kind === "peer-up", time, inView(view)));
      return;
    }
    let { update } = message;
    const { attributes } = update;
    // FRR before 10.7 has put the router's own AS in front.
    if (attributes && "asPath" in attributes && attributes.asPath[0] === this.localAs)
      update = { ...update, attributes: { ...attributes, asPath: attributes.asPath.slice(1) } };
    try {
      updateFound(findings, update, { time, peer: inView(message.view) });
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      this.damage(error.message);
    }
  }

  private damage(cause: string): void {
    this.findings.damage(`byte ${this.reader.offset}`, cause.replace(/^message at byte \d+: /, ""));
  }
}
