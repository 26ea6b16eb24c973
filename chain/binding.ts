// BGP does not say which of a neighbour's changes an update stands for, so it is found by time.
import { hasTail, samePath } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import { accountsFor, type Reaction } from "./causality.js";
import { type Micros, SECOND } from "./time.js";
import type { TokenBody } from "./token.js";

/** A neighbour that changes more often than this within one delay leaves its effects unbound. */
const MAX_SCANNED = 64;
/** How long an update may take from one router's decision to the next's, once it has been sent. */
const IN_FLIGHT: Micros = 2 * SECOND;

export interface Histories<T> {
  /** An AS's tokens for a prefix, sorted by TS. */
  historyOf(as: number, prefix: Prefix): readonly T[];
}

export interface BindingLimits {
  /** How long before its effect a cause may lie. */
  readonly window: Micros;
  /** How far two members' clocks may differ, and so how long after its effect. */
  readonly skew: Micros;
}

export interface Binding<T> {
  readonly cause: T;
  /** 0 if the neighbour was as the cause left it at the effect's time; else how far off it was. */
  readonly distance: Micros;
}

/** The number of tokens with TS up to `ts`, in a list sorted by TS. */
export function countUpTo(tokens: readonly { readonly ts: Micros }[], ts: Micros): number {
  let from = 0;
  let to = tokens.length;
  if (to === 0 || (tokens[to - 1]?.ts ?? 0) <= ts) return to;
  while (from < to) {
    const middle = (from + to) >> 1;
    if ((tokens[middle]?.ts ?? 0) <= ts) from = middle + 1;
    else to = middle;
  }
  return from;
}

export function insertByTime<T extends { readonly ts: Micros }>(tokens: T[], token: T): void {
  const at = countUpTo(tokens, token.ts);
  if (at === tokens.length) tokens.push(token);
  else tokens.splice(at, 0, token);
}

/** The token of the neighbour that best accounts for `effect`'s reaction. */
export function bind<T extends TokenBody>(
  effect: TokenBody,
  reaction: Reaction,
  tokens: Histories<T>,
  limits: BindingLimits,
): Binding<T> | null {
  const { ts, prefix } = effect;
  const history = tokens.historyOf(reaction.neighbour, prefix);
  const own = reaction.took ? [] : tokens.historyOf(effect.un, prefix);
  // If this AS took the path as it was announced, the neighbour cannot have left it long before.
  // A path that it fell back on may have been stale for a whole MRAI.
  const before = countUpTo(own, ts - 1);
  const taken = before > 0 ? own[before - 1] : undefined;
  const wasFresh = taken?.cn === reaction.neighbour && samePath(taken.np, reaction.path);
  const heldSince = wasFresh ? taken.ts : 0;
  const earliest = Math.max(ts - limits.window, heldSince - limits.skew - IN_FLIGHT);
  const split = countUpTo(history, ts);
  let best: Binding<T> | null = null;
  let undoneAt = ts;
  for (let i = split - 1; i >= split - MAX_SCANNED && !best; i--) {
    const token = i < 0 ? undefined : history[i];
    if (!token || token.ts < earliest) break;
    if (accountsFor(token, reaction)) best = { cause: token, distance: ts - undoneAt };
    else if (hasTail(reaction.path, reaction.took ? token.op : token.np)) undoneAt = token.ts;
  }
  for (let i = split; i < Math.min(history.length, split + MAX_SCANNED); i++) {
    const token = history[i];
    if (!token || token.ts - ts > Math.min(limits.skew, best?.distance ?? Infinity)) break;
    if (accountsFor(token, reaction)) return { cause: token, distance: token.ts - ts };
  }
  return best;
}
