import { type ByAsAndPrefix, Generations } from "../chain/by-as-and-prefix.js";
import { accountsFor } from "../chain/causality.js";
import type { ChainToken } from "../chain/token.js";
import type { Gap } from "./rit-detection.js";

const MAX_PER_NEIGHBOUR = 1024;

export interface Unfinished {
  readonly start: ChainToken;
  readonly gap: Gap;
  /** Whether the walk so far went round a wheel, and was counted for it. */
  readonly inWheel: boolean;
}

/** Walks that stopped at a missing token, to be taken again if it comes. The oldest are dropped. */
export class UnfinishedTraces {
  private readonly kept = new Generations<Unfinished[]>();

  add(trace: Unfinished): void {
    this.kept.makeRoom();
    const { neighbour } = trace.gap.reaction;
    const others = this.kept.young.get(neighbour, trace.start.prefix);
    if (!others) this.kept.young.set(neighbour, trace.start.prefix, [trace]);
    else if (others.push(trace) > MAX_PER_NEIGHBOUR) others.shift();
  }

  /** Moves the walks that `token` lets go on into `resumed`. */
  take(token: ChainToken, resumed: Unfinished[]): void {
    takeFrom(this.kept.old, token, resumed);
    takeFrom(this.kept.young, token, resumed);
  }
}

function takeFrom(
  generation: ByAsAndPrefix<Unfinished[]>,
  token: ChainToken,
  resumed: Unfinished[],
): void {
  const waiting = generation.get(token.un, token.prefix);
  if (!waiting) return;
  const left: Unfinished[] = [];
  for (const trace of waiting) {
    const { key, reaction } = trace.gap;
    const fills = key === null ? accountsFor(token, reaction) : key === token.key;
    (fills ? resumed : left).push(trace);
  }
  if (left.length > 0) generation.set(token.un, token.prefix, left);
  else generation.delete(token.un, token.prefix);
}
