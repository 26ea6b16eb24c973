import { type Hops, nextAs } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import type { MemberList } from "../chain/members.js";
import type { Micros } from "../chain/time.js";
import type { ChainToken } from "../chain/token.js";
import type { Case } from "./incidents/incident.js";
import type { Tracer } from "./tracer.js";

export const VERDICTS = ["ok", "failed-link", "dispute-wheel"] as const;

export interface CheckQuery {
  readonly as: number;
  readonly prefix: Prefix;
  /** AS paths as received, most preferred first. */
  readonly candidates: readonly Hops[];
}

export interface Judgement {
  readonly path: Hops;
  readonly verdict: (typeof VERDICTS)[number];
  /** The incident's id. */
  readonly incident: string | null;
}

export interface Grounds {
  readonly tracer: Tracer;
  readonly members: MemberList;
  readonly lifetime: Micros;
  /** False while a batch of that key is known to be missing: it might lift the verdict. */
  readonly isComplete: (signer: string) => boolean;
}

/** Costs a look-up for each hop, whatever the size of the ledger. In doubt the verdict is `ok`. */
export function judge(query: CheckQuery, path: Hops, grounds: Grounds, now: Micros): Judgement {
  const { incidents, wheels } = grounds.tracer;
  // The asker's own link is not judged. It has the route, so that session is up again, and if it
  // refused the route it would never make the token that lifts the verdict.
  for (let i = 1; i < path.length; i++) {
    const failure = failureOf([path[i - 1] ?? 0, path[i] ?? 0], query.prefix, grounds, now);
    const incident = failure && incidents.idOf(failure);
    if (incident) return { path, verdict: "failed-link", incident };
  }
  const wheel = wheels.disputing([query.as, ...path], query.prefix, now);
  const incident = wheel && incidents.idOf(wheel);
  return { path, verdict: incident ? "dispute-wheel" : "ok", incident };
}

/** `from` has reported the link down for the prefix, and none of its routers has used it since. */
function failureOf(
  [from, to]: readonly [number, number],
  prefix: Prefix,
  { tracer, members, lifetime, isComplete }: Grounds,
  now: Micros,
): Case | null {
  const history = tracer.cache.historyOf(from, prefix);
  const uses = ({ np }: ChainToken): boolean => nextAs(np) === to;
  const isReport = ({ sc, op }: ChainToken): boolean => sc === "0-" && nextAs(op) === to;
  const lapsed = ({ ts }: ChainToken): boolean => Math.abs(now - ts) > lifetime;
  const report = history.findLast((token) => uses(token) || isReport(token) || lapsed(token));
  if (!report || uses(report) || lapsed(report)) return null;
  // A router that has made no token for the prefix may well be using the link.
  const unused = members.keysOf(from).every((key) => {
    const latest = history.findLast(({ signer }) => signer === key);
    return latest !== undefined && !uses(latest) && isComplete(key);
  });
  const failure = unused ? tracer.links.caseOf(report) : null;
  return failure?.lastSeen === null ? failure : null;
}
