import { FormatError } from "../bgp/bytes.js";
import { coveredBy, type Prefix } from "../bgp/prefix.js";
import { BatchRefused, openBatch, reopenBatch } from "../chain/batch.js";
import { sha256Hex } from "../chain/hashing.js";
import type { CheckedKeys } from "../chain/ledger/block-checker.js";
import { decodeBlock, type Position } from "../chain/ledger/block.js";
import type { MemberList } from "../chain/members.js";
import { type Micros, SECOND } from "../chain/time.js";
import type { ChainToken } from "../chain/token.js";
import { BatchNumbers } from "./batch-numbers.js";
import type { IncidentEvent, IncidentRegistry } from "./incidents/registry.js";
import { DEFAULT_TRACE_SETTINGS, type TraceSettings } from "./trace-settings.js";
import { Tracer } from "./tracer.js";
import { type CheckQuery, type Grounds, judge, type Judgement } from "./verdicts.js";

/** Verdicts are given only if the validator had all of the ledger no longer ago than this. */
const STALE_AFTER: Micros = 5 * SECOND;

export interface CheckAnswer {
  readonly stale: boolean;
  readonly candidates: Judgement[];
}

/** Checks every batch itself, traces its tokens and answers routers. Time is an argument. */
export class Validator {
  readonly tracer: Tracer;
  position: Position;
  readonly counts = { tokens: 0, batches: 0, refused: 0 };
  private readonly numbers = new BatchNumbers();
  private readonly bearsOnRouter: (prefix: Prefix) => boolean;
  private readonly grounds: Grounds;
  private currentAt: Micros | null = null;
  private target: { readonly height: number; readonly at: Micros } | null = null;

  constructor(
    readonly members: MemberList,
    readonly settings: TraceSettings = DEFAULT_TRACE_SETTINGS,
  ) {
    this.tracer = new Tracer(members, settings);
    this.position = { height: 0, hash: members.network };
    this.bearsOnRouter = settings.prefixes ? coveredBy(settings.prefixes) : () => true;
    const { isComplete } = this.numbers;
    this.grounds = { tracer: this.tracer, members, lifetime: settings.verdictLifetime, isComplete };
  }

  get incidents(): IncidentRegistry {
    return this.tracer.incidents;
  }

  /** Takes the next block of the ledger. Throws, and takes nothing, if it is not the next. */
  acceptBlock(bytes: Uint8Array, checked: CheckedKeys = []): BatchRefused[] {
    const { height, previous, batches } = decodeBlock(bytes);
    if (height !== this.position.height + 1 || previous !== this.position.hash) {
      throw new FormatError(`block ${height} does not follow block ${this.position.height}`);
    }
    const refusals = this.acceptBatches(batches, checked);
    this.position = { height, hash: sha256Hex(bytes) };
    if (this.target) this.ledgerReached(this.target.height, this.target.at);
    return refusals;
  }

  /** Takes batches in any order, and any number of times. A refused one leaves no trace. */
  acceptBatches(batches: readonly Uint8Array[], checked: CheckedKeys = []): BatchRefused[] {
    const refusals: BatchRefused[] = [];
    const tokens: ChainToken[] = [];
    for (const [i, bytes] of batches.entries()) {
      try {
        const keys = checked[i];
        const batch = keys
          ? reopenBatch(bytes, this.members, keys)
          : openBatch(bytes, this.members);
        if (!this.numbers.add(batch.signer, batch.number)) continue;
        this.counts.batches++;
        this.counts.tokens += batch.count;
        // What an observer saw of another AS proves nothing about it.
        if (this.members.ownerOf(batch.signer)?.role !== "member") continue;
        for (const token of batch.tokens) if (this.bearsOnRouter(token.prefix)) tokens.push(token);
      } catch (error) {
        if (!(error instanceof BatchRefused)) throw error;
        refusals.push(error);
      }
    }
    this.counts.refused += refusals.length;
    this.tracer.add(tokens);
    return refusals;
  }

  /** The ledger was at `height` at time `at`. Once we are there too, we were current then. */
  ledgerReached(height: number, at: Micros): void {
    if (this.position.height >= height) [this.currentAt, this.target] = [at, null];
    else this.target ??= { height, at };
  }

  ledgerLost(): void {
    [this.currentAt, this.target] = [null, null];
  }

  isStale(now: Micros): boolean {
    return this.currentAt === null || now - this.currentAt > STALE_AFTER;
  }

  /** Fails open: while stale, every path is `ok`. */
  check(query: CheckQuery, now: Micros): CheckAnswer {
    const stale = this.isStale(now);
    const candidates = query.candidates.map((path): Judgement =>
      stale ? { path, verdict: "ok", incident: null } : judge(query, path, this.grounds, now),
    );
    return { stale, candidates };
  }

  /** The incidents that have opened, become persistent or ended since the last call. */
  advance(now: Micros): IncidentEvent[] {
    this.tracer.wheels.advance(now);
    return this.incidents.advance(now);
  }
}
