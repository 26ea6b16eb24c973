// An inferred incident while it is being put together.
import type { Prefix } from "../../bgp/prefix.js";
import { MAX_LISTED_PREFIXES } from "../../chain/evidence/finding.js";
import { sha256Hex } from "../../chain/hashing.js";
import { type Micros, toIso } from "../../chain/time.js";
import type { Inference, InferredCause } from "../../local-validator/incidents/inference.js";
import { inferredHeadline } from "../../local-validator/narrate-inference.js";

/** Past this many, the lighter half is only counted. One of those that comes again counts twice. */
const MAX_WEIGHED_PREFIXES = 4000;
const MAX_LISTED_ASES = 1000;

export class IncidentRecord {
  readonly id: string;
  end: Micros | null = null;
  tokens = 0;
  isWanted = false;
  private weights = new Map<Prefix, number>();
  private unweighed = 0;
  private readonly ases = new Set<number>();

  /** @param subject What it is about. With the kind and the start it gives the id. */
  constructor(
    public cause: InferredCause,
    subject: string,
    public start: Micros,
  ) {
    this.id = sha256Hex(["RSCT inference 1", cause.kind, subject, start].join("\n")).slice(0, 24);
  }

  get prefixCount(): number {
    return this.weights.size + this.unweighed;
  }

  /** What the user's filters ask for is listed first, then what changed most. */
  add(prefix: Prefix, changes: number, isWanted: boolean): void {
    this.tokens += changes;
    this.isWanted ||= isWanted;
    const weight = (this.weights.get(prefix) ?? 0) + (isWanted ? 1 : 1e-9) * changes;
    if (this.weights.set(prefix, weight).size > MAX_WEIGHED_PREFIXES)
      this.keep(MAX_WEIGHED_PREFIXES / 2);
  }

  seenBy(as: number): void {
    if (this.ases.size < MAX_LISTED_ASES) this.ases.add(as);
  }

  /** Lets go of what it will not list, once nothing more is to come. */
  shrink(): void {
    if (this.weights.size > MAX_LISTED_PREFIXES) this.keep(MAX_LISTED_PREFIXES);
  }

  present(): Inference {
    const { id, cause, tokens, prefixCount, end } = this;
    return {
      id,
      ...cause,
      confidence: "inferred",
      start: toIso(this.start),
      end: end === null ? null : toIso(Math.max(end, this.start)),
      tokens,
      prefixCount,
      prefixes: this.heaviest(MAX_LISTED_PREFIXES).map(([prefix]) => prefix),
      ases: [...this.ases].sort((a, b) => a - b),
      summary: inferredHeadline(cause, end !== null),
    };
  }

  heaviest(most: number): [Prefix, number][] {
    return [...this.weights].sort(([p, a], [q, b]) => b - a || (p < q ? -1 : 1)).slice(0, most);
  }

  private keep(most: number): void {
    this.unweighed += this.weights.size - most;
    this.weights = new Map(this.heaviest(most));
  }
}

/** A collector's own session has ended. That is no event of the Internet's. */
export interface SessionReset {
  readonly peer: string;
  readonly as: number;
  readonly time: string;
  /** How many routes went with it. */
  readonly routes: number;
  /** The archive does not say so: the peer withdrew its whole table. */
  readonly inferred: boolean;
}

export interface Conclusions {
  /** The record is new, or has changed. */
  found(record: IncidentRecord): void;
  reset(reset: SessionReset): void;
}
