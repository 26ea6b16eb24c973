// The one rule that links a change to its cause, for nodes, validators and evidence alike.
import { hasTail, type Hops, nextAs } from "../bgp/path.js";
import { type ChainToken, high, isUnexplained, rises, type TokenBody } from "./token.js";

/** What a neighbour must have done for a token to follow: taken or left the tail of `path`. */
export interface Reaction {
  readonly neighbour: number;
  readonly path: Hops;
  readonly took: boolean;
}

/** One token on a walk back from effect to cause. */
export interface Step {
  readonly token: ChainToken;
  /** Its path that the next token reacted to. Null for the token where the walk starts. */
  readonly used: Hops | null;
  /** Null if the cause is local or was not seen. */
  readonly reaction: Reaction | null;
}

/** One neighbour replaced its own route: UN passed a change on, and made no choice. */
export function passesOn(token: TokenBody): boolean {
  const neighbour = nextAs(token.op);
  return neighbour !== null && neighbour === nextAs(token.np);
}

/**
 * A token reacts through its better path. One that only passes a change on has no say in the
 * matter, whatever its SC, so there we follow the path that the next token reacted to.
 */
export function reactionOf(token: TokenBody, used: Hops | null = null): Reaction | null {
  if (token.cn === null || isUnexplained(token)) return null;
  if (used && passesOn(token)) return { neighbour: token.cn, path: used, took: used === token.np };
  const path = high(token);
  return path && { neighbour: token.cn, path, took: rises(token) };
}

/** Whether `cause`, a token for the same prefix, did what `reaction` reacts to. */
export function accountsFor(cause: TokenBody, reaction: Reaction): boolean {
  return (
    cause.un === reaction.neighbour && hasTail(reaction.path, reaction.took ? cause.np : cause.op)
  );
}

export function firstStep(token: ChainToken): Step {
  return { token, used: null, reaction: reactionOf(token) };
}

/** The step to `cause`, which must account for `reaction`. */
export function stepTo(cause: ChainToken, reaction: Reaction): Step {
  const used = reaction.took ? cause.np : cause.op;
  return { token: cause, used, reaction: reactionOf(cause, used) };
}
