import { ByAsAndPrefix } from "../chain/by-as-and-prefix.js";
import { accountsFor } from "../chain/causality.js";
import type { ChainToken } from "../chain/token.js";
import type { Gap } from "./rit-detection.js";

const GENERATION_SIZE = 200_000;
const MAX_PER_NEIGHBOUR = 1024;

export interface Unfinished {
  readonly start: ChainToken;
  readonly gap: Gap;
  /** Whether the walk so far went round a wheel, and was counted for it. */
  readonly inWheel: boolean;
}

/** Walks that stopped at a missing token, to be taken again if it comes. The oldest are dropped. */
export class UnfinishedTraces {
  private young = new ByAsAndPrefix<Unfinished[]>();
  private old = new ByAsAndPrefix<Unfinished[]>();
  private youngSize = 0;

  add(trace: Unfinished): void {
    if (++this.youngSize > GENERATION_SIZE) {
      [this.old, this.young, this.youngSize] = [this.young, new ByAsAndPrefix<Unfinished[]>(), 0];
    }
    const { neighbour } = trace.gap.reaction;
    const others = this.young.get(neighbour, trace.start.prefix);
    if (!others) this.young.set(neighbour, trace.start.prefix, [trace]);
    else if (others.push(trace) > MAX_PER_NEIGHBOUR) others.shift();
  }

  /** Moves the walks that `token` lets go on into `resumed`. */
  take(token: ChainToken, resumed: Unfinished[]): void {
    takeFrom(this.old, token, resumed);
    takeFrom(this.young, token, resumed);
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
