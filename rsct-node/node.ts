import { type Hops, samePath } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import type { BatchSigner, SignedBatch } from "../chain/batch.js";
import { bind } from "../chain/binding.js";
import { reactionOf } from "../chain/causality.js";
import type { MemberList } from "../chain/members.js";
import { type Micros, MILLISECOND, SECOND } from "../chain/time.js";
import type { TokenBody } from "../chain/token.js";
import type { RecentTokens } from "./recent-tokens.js";
import type { RouteChange } from "./route-change.js";
import { type Draft, RSCTgeneration } from "./rsct-generation.js";

/** Longer than a neighbour's node may take to explain a change, so that its token is there. */
const CAUSE_WAIT: Micros = 2500 * MILLISECOND;
/** PT is signed, so a node takes only a close fit. A tracer sees more, and can bind the rest. */
const CLOSE_FIT = { window: 300 * SECOND, skew: 100 * MILLISECOND };
/** A logged change this little before the last token is one of a run with a single time. */
export const SAME_INSTANT: Micros = MILLISECOND;
const MAX_WAITING_PREFIXES = 100_000;
const MAX_REMEMBERED_PREFIXES = 4_000_000;

interface Waiting {
  readonly drafts: Draft[];
  readonly since: Micros;
  retryAt: Micros;
}

/** Turns one router's changes into signed tokens. It has no clock, socket or disk of its own. */
export class RsctNode {
  private readonly latest = new Map<Prefix, { ts: Micros; np: Hops | null }>();
  private readonly waiting = new Map<Prefix, Waiting>();
  private ready: Draft[] = [];

  constructor(
    readonly as: number,
    /** Replaced when the key is. */
    public signer: BatchSigner,
    private readonly members: MemberList,
    private readonly recent: RecentTokens,
  ) {}

  /** Tokens that `sign` would take now. */
  get backlog(): number {
    return this.ready.length;
  }

  get isWaiting(): boolean {
    return this.waiting.size > 0;
  }

  /** The path in this node's latest token for the prefix; undefined if it has made none. */
  pathOnRecord(prefix: Prefix): Hops | null | undefined {
    return this.latest.get(prefix)?.np;
  }

  timeOnRecord(prefix: Prefix): Micros | undefined {
    return this.latest.get(prefix)?.ts;
  }

  prefixesOnRecord(): Iterable<Prefix> {
    return this.latest.keys();
  }

  /** Notes a token of this node's, as after a restart. */
  remember({ prefix, ts, np }: TokenBody): void {
    const last = this.latest.get(prefix);
    if (last && last.ts < ts) {
      last.ts = ts;
      last.np = np;
    }
    if (!last && this.latest.size < MAX_REMEMBERED_PREFIXES) this.latest.set(prefix, { ts, np });
  }

  /** Records the router's next change. TS rises even if the clock does not. */
  record(change: RouteChange, now: Micros): void {
    const last = this.latest.get(change.prefix);
    this.enqueue(RSCTgeneration(change, Math.max(change.time, (last?.ts ?? -1) + 1)), now);
  }

  /** Records a change from a log, where a late one keeps its own time. False for a repeat. */
  recordLogged(change: RouteChange): boolean {
    const now = change.time;
    const last = this.latest.get(change.prefix);
    const lateness = (last?.ts ?? -1) - change.time;
    if (lateness >= SAME_INSTANT) this.enqueue(RSCTgeneration(change, change.time), now);
    else if (lateness < 0 || !samePath(last?.np ?? null, change.to)) this.record(change, now);
    else return false;
    return true;
  }

  /** Looks again for missing causes, less and less often, and gives up after a short wait. */
  advance(now: Micros): void {
    for (const [prefix, waiting] of this.waiting) {
      if (now < waiting.retryAt) continue;
      const waited = now - waiting.since;
      waiting.retryAt = Math.min(now + waited, waiting.since + CAUSE_WAIT);
      const last = waiting.drafts.at(-1);
      if (waited >= CAUSE_WAIT || (last && this.link(last, 0))) this.release(prefix);
    }
  }

  /** Another member's tokens have come: lets go at once what was waiting for them. */
  causesCame(tokens: readonly TokenBody[]): void {
    for (const { prefix } of this.waiting.size > 0 ? tokens : []) {
      const drafts = this.waiting.get(prefix)?.drafts;
      if (!drafts) continue;
      const unlinked = drafts.findIndex((draft) => !this.link(draft, 0));
      if (unlinked < 0) this.release(prefix);
      else for (const draft of drafts.splice(0, unlinked)) this.ready.push(draft);
    }
  }

  /** Whether PT could be set now, or needs none. */
  knowsCauseOf(change: RouteChange): boolean {
    return this.link(RSCTgeneration(change, change.time), CLOSE_FIT.skew);
  }

  /** Stops waiting for causes. */
  flush(): void {
    for (const prefix of this.waiting.keys()) this.release(prefix);
  }

  /** The tokens that are ready, as batches. */
  sign(): SignedBatch[] {
    const drafts = this.ready;
    this.ready = [];
    return this.signer.sign(drafts);
  }

  private enqueue(draft: Draft, now: Micros): void {
    this.remember(draft);
    this.recent.add(draft);
    if (this.link(draft, 0) || this.waiting.size >= MAX_WAITING_PREFIXES) {
      // A prefix's tokens leave in order, and a failed link must not wait behind another.
      this.release(draft.prefix);
      this.ready.push(draft);
      return;
    }
    const waiting = this.waiting.get(draft.prefix);
    if (waiting) waiting.drafts.push(draft);
    else this.waiting.set(draft.prefix, { drafts: [draft], since: now, retryAt: now });
  }

  private release(prefix: Prefix): void {
    const waiting = this.waiting.size > 0 && this.waiting.get(prefix);
    if (!waiting) return;
    this.waiting.delete(prefix);
    for (const draft of waiting.drafts) {
      this.link(draft, CLOSE_FIT.skew);
      this.ready.push(draft);
    }
  }

  /** Sets PT if the cause is known. True if there is nothing left to wait for. */
  private link(draft: Draft, tolerance: Micros): boolean {
    const reaction = reactionOf(draft);
    if (!reaction || draft.pt !== null || !this.members.includes(reaction.neighbour)) return true;
    const found = bind(draft, reaction, this.recent, CLOSE_FIT);
    if (!found || found.distance > tolerance) return false;
    draft.pt = found.cause.key;
    return true;
  }
}
