import { type Hops, MAX_HOPS, nextAs, samePath } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import type { Micros } from "./time.js";

/** In the order of their codes in the encoding. */
export const STATE_CHANGES = ["0+", "0-", "1+", "1-"] as const;

/** 0: a link or an origin. 1: an update or a policy. +: to a better path. -: to a worse one. */
export type StateChange = (typeof STATE_CHANGES)[number];

/** What a token states: one change of one AS's best path to one prefix. */
export interface TokenBody {
  /** The Key of the token that caused this one. */
  readonly pt: string | null;
  readonly sc: StateChange;
  /** The AS that changed. */
  readonly un: number;
  /** The neighbour whose update caused it. Null for a local cause; UN for a cause not seen. */
  readonly cn: number | null;
  readonly prefix: Prefix;
  readonly op: Hops | null;
  readonly np: Hops | null;
  readonly ts: Micros;
}

/** The first eight fields. */
export interface Token extends TokenBody {
  readonly key: string;
}

/** A token whose signature has been checked, and where to find what Sig is built from. */
export interface ChainToken extends Token {
  /** Pk, in hexadecimal. */
  readonly signer: string;
  readonly batch: number;
  readonly index: number;
  /** The token that PT names, once a tracer has found it, and until its cache lets this one go. */
  parent: ChainToken | null;
}

export function rises(token: Pick<TokenBody, "sc">): boolean {
  return token.sc === "1+" || token.sc === "0+";
}

/** The path that the token ranks higher. */
export function high(token: TokenBody): Hops | null {
  return rises(token) ? token.np : token.op;
}

export function low(token: TokenBody): Hops | null {
  return rises(token) ? token.op : token.np;
}

/** The node did not see why the path changed, so the token testifies to no cause and no rank. */
export function isUnexplained(token: TokenBody): boolean {
  return token.cn === token.un;
}

/** Why no honest node could have made this token, or null. */
export function flawOf(token: TokenBody): string | null {
  const { sc, un, cn, op, np } = token;
  if ((op && op[0] !== un) || (np && np[0] !== un)) return "a path does not start with UN";
  if (Math.max(op?.length ?? 0, np?.length ?? 0) > MAX_HOPS) {
    return `a path has more than ${MAX_HOPS} hops`;
  }
  if (samePath(op, np)) return "OP and NP are the same";
  if (!high(token)) return `a ${sc} token needs ${rises(token) ? "NP" : "OP"}`;
  if (sc === "0+" && nextAs(np) === null) return "a 0+ token needs a link in NP";
  if (cn !== null && (sc === "0+" || sc === "0-")) return `a ${sc} token has no CN`;
  if (cn === null || cn === un) return token.pt === null ? null : "PT needs a neighbour in CN";
  return cn === nextAs(high(token)) ? null : "CN is not the next AS of the better path";
}

/** The earliest and the latest. */
export function timesOf(tokens: readonly Pick<TokenBody, "ts">[]): [from: Micros, to: Micros] {
  let [from, to] = [Infinity, 0];
  for (const { ts } of tokens) {
    if (ts < from) from = ts;
    if (ts > to) to = ts;
  }
  return [from, to];
}
