import { nextAs } from "../bgp/path.js";
import { bind, type BindingLimits, countUpTo, isNamedByPt, mayCause } from "../chain/binding.js";
import { firstStep, type Reaction, type Step, stepTo } from "../chain/causality.js";
import { type Chain, MAX_CHAIN_LENGTH } from "../chain/evidence/finding.js";
import type { MemberList } from "../chain/members.js";
import { type ChainToken, isUnexplained } from "../chain/token.js";
import { type Turn, WheelSearch } from "../chain/wheel.js";
import type { TokenCache } from "./token-cache.js";

/** How far a chain reaches. */
export const ENDINGS = [
  "failed-link",
  "dispute-wheel",
  "origin-withdrawal",
  "link-recovery",
  "origination",
  "policy-change",
  /** The next token would be that of an AS outside the consortium. */
  "outside",
  /** The node did not see why its path changed. */
  "unexplained",
  /** The next token has not come, was refused, or has left the cache or the window. */
  "incomplete",
] as const;

export type Ending = (typeof ENDINGS)[number];

/** The token that a walk would need in order to go on. */
export interface Gap {
  readonly reaction: Reaction;
  readonly key: string | null;
}

export interface Trace {
  readonly ending: Ending;
  readonly chain: Chain;
  /** Newest first. Empty unless the chain ends in a wheel. */
  readonly turns: readonly Turn[];
  readonly gap: Gap | null;
}

export interface TraceContext {
  /** Holds only tokens whose signatures were checked on arrival. */
  readonly cache: TokenCache;
  readonly members: MemberList;
  readonly limits: BindingLimits;
  /** How many turns of this wheel are worth counting. */
  readonly turnsWanted: (turn: Turn) => number;
}

const tokenOf = (step: Step): ChainToken => step.token;

/** The paper's Algorithm 2: walks back from a change to its cause (docs/method.md). */
export function RITdetection(start: ChainToken, context: TraceContext): Trace {
  const search = new WheelSearch();
  const { turns, steps } = search;
  let gap: Gap | null = null;
  let reach = 0;
  let step = firstStep(start);
  while (steps.length < MAX_CHAIN_LENGTH && search.add(step)) {
    const { token, reaction } = step;
    const turn = search.reach > reach ? turns.at(-1) : undefined;
    if (turn && spansPolicyChange(turn, context.cache)) {
      turns.pop();
      break;
    }
    reach = search.reach;
    if (turns[0] && turns.length >= context.turnsWanted(turns[0])) break;
    if (!reaction || !context.members.includes(reaction.neighbour)) break;
    const cause = causeOf(token, reaction, context);
    if (!("ts" in cause)) {
      gap = cause;
      break;
    }
    step = stepTo(cause, reaction);
  }
  if (turns.length > 0) steps.length = reach;
  const chain = steps.map(tokenOf).reverse();
  // Unlike the paper's loop, this looks at the root too: every `0-` token is one.
  const ending = turns.length > 0 ? "dispute-wheel" : endingAt(chain[0] ?? start, context.members);
  return { ending, chain, turns, gap };
}

function endingAt(root: ChainToken, members: MemberList): Ending {
  if (root.sc === "0-") return nextAs(root.op) === null ? "origin-withdrawal" : "failed-link";
  if (root.sc === "0+") return "link-recovery";
  if (root.cn === null)
    return root.np && nextAs(root.np) === null ? "origination" : "policy-change";
  if (isUnexplained(root)) return "unexplained";
  return members.includes(root.cn) ? "incomplete" : "outside";
}

/** Preferences from before and after a change of policy need never have held together. */
function spansPolicyChange({ wheel, from, to }: Turn, cache: TokenCache): boolean {
  return wheel.pivots.some(({ as }) => {
    const history = cache.historyOf(as, to.prefix);
    const during = history.slice(countUpTo(history, from.ts), countUpTo(history, to.ts));
    return during.some(({ cn, sc }) => cn === null && sc.startsWith("1"));
  });
}

/** The token that PT names. Where it names none, one is bound now, by the node's own rule. */
function causeOf(token: ChainToken, reaction: Reaction, context: TraceContext): ChainToken | Gap {
  const { cache, limits } = context;
  if (token.pt !== null) {
    const named = cache.parentOf(token, limits.skew);
    if (!named) return { reaction, key: token.pt };
    if (mayCause(named, token, reaction, limits)) return named;
    if (isNamedByPt(token, reaction)) return { reaction, key: token.pt };
  }
  return bind(token, reaction, cache, limits)?.cause ?? { reaction, key: null };
}
