// BGP does not say which of a neighbour's changes an update stands for, so it is found by time.
import { hasTail, nextAs, samePath } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import { accountsFor, type Reaction } from "./causality.js";
import { type Micros, MILLISECOND, SECOND } from "./time.js";
import { high, rises, type Token, type TokenBody } from "./token.js";

/** A neighbour that changes more often than this within one delay leaves its effects unbound. */
const MAX_SCANNED = 512;
const OWN_TOKENS_SCANNED = 8;
/** How long an update may take from one router's decision to the next's, once it has been sent. */
const IN_FLIGHT: Micros = 2 * SECOND;
/** How far apart the feeds of two routers on one clock may show the same moment. */
const FEED_JITTER: Micros = 20 * MILLISECOND;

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
  /**
   * 0 if the neighbour was as the cause left it at the effect's time; else how far off it was.
   * Infinity if it fits but has had its effect already.
   */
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

/** PT speaks of the path that the token ranks higher. A walk may follow the other one. */
export function isNamedByPt(effect: TokenBody, reaction: Reaction): boolean {
  return effect.pt !== null && reaction.took === rises(effect);
}

/** What must hold of every link in a chain, however it was found. */
export function mayCause(
  cause: Token,
  effect: TokenBody,
  reaction: Reaction,
  limits: BindingLimits,
): boolean {
  return (
    cause.prefix === effect.prefix &&
    accountsFor(cause, reaction) &&
    cause.ts >= effect.ts - limits.window &&
    cause.ts <= effect.ts + limits.skew &&
    (cause.key === effect.pt || !isNamedByPt(effect, reaction))
  );
}

/** The token of the neighbour that best accounts for `effect`'s reaction. */
export function bind<T extends Token>(
  effect: TokenBody,
  reaction: Reaction,
  tokens: Histories<T>,
  limits: BindingLimits,
): Binding<T> | null {
  const { ts, prefix } = effect;
  const history = tokens.historyOf(reaction.neighbour, prefix);
  const split = countUpTo(history, ts);
  let before = latestMatch(history, split, reaction, ts, limits);
  // Clocks can put a cause after its effect, but an earlier match still in flight is likelier.
  let ahead = Math.min(limits.skew, before?.distance ?? Infinity);
  if (before && isOutdated(before.cause, effect, reaction, tokens, limits)) {
    // With many updates in flight at once, the latest match may look used though it is not.
    const age = ts - before.cause.ts;
    before = age <= IN_FLIGHT ? { cause: before.cause, distance: Infinity } : null;
    ahead = before ? Math.min(age / 16, FEED_JITTER) : limits.skew;
  } else if (before && before.distance <= IN_FLIGHT) {
    return before;
  }
  for (let i = split; i < Math.min(history.length, split + MAX_SCANNED); i++) {
    const token = history[i];
    if (!token || token.ts - ts > ahead) break;
    if (accountsFor(token, reaction)) return { cause: token, distance: token.ts - ts };
  }
  return before;
}

function latestMatch<T extends Token>(
  history: readonly T[],
  end: number,
  reaction: Reaction,
  ts: Micros,
  { window, skew }: BindingLimits,
): Binding<T> | null {
  let undoneAt = ts;
  for (let i = end - 1; i >= Math.max(0, end - MAX_SCANNED); i--) {
    const token = history[i];
    // A router announces what it holds at that moment, not what it gave up a while ago.
    if (!token || token.ts < ts - window || ts - undoneAt > skew + IN_FLIGHT) break;
    if (accountsFor(token, reaction)) return { cause: token, distance: ts - undoneAt };
    if (hasTail(reaction.path, reaction.took ? token.op : token.np)) undoneAt = token.ts;
  }
  return null;
}

/** Until the true cause has come, an earlier one of its kind fits as well. Our own past shows it. */
function isOutdated(
  cause: Token,
  effect: TokenBody,
  { neighbour, path, took }: Reaction,
  tokens: Histories<Token>,
  { skew }: BindingLimits,
): boolean {
  const own = tokens.historyOf(effect.un, effect.prefix);
  const end = countUpTo(own, effect.ts - 1);
  for (let i = end - 1; i >= Math.max(0, end - OWN_TOKENS_SCANNED); i--) {
    const earlier = own[i];
    if (earlier?.cn !== neighbour) continue;
    if (earlier.pt === cause.key) return true;
    // An announcement that was sent after the cause has told of it already.
    if (nextAs(earlier.np) === neighbour && cause.ts < earlier.ts - skew - IN_FLIGHT) return true;
    const isSame = rises(earlier) === took && samePath(high(earlier), path);
    if (isSame) return earlier.pt === null && cause.ts <= earlier.ts;
  }
  return false;
}
