import { nextAs } from "../bgp/path.js";
import { keyOf } from "../chain/hashing.js";
import type { Micros } from "../chain/time.js";
import type { Token } from "../chain/token.js";
import type { RouteChange } from "./route-change.js";

/** A token that is not signed yet. Key does not depend on PT, so PT can be looked up later. */
export type Draft = Omit<Token, "pt"> & { pt: string | null };

/** The paper's Algorithm 1, completed so that every change has a class (docs/method.md). */
export function RSCTgeneration(change: RouteChange, ts: Micros): Draft {
  const { as: un, prefix, from: op, to: np } = change;
  const { sc, cn } = classify(change);
  return { key: keyOf({ un, prefix, np, ts }), pt: null, sc, un, cn, prefix, op, np, ts };
}

function classify({ as, from, to, cause, better }: RouteChange): Pick<Token, "sc" | "cn"> {
  // Any path is better than none.
  const rises = to !== null && (from === null || better);
  const sc = rises ? "1+" : "1-";
  const neighbour = nextAs(rises ? to : from);

  if (cause === "unknown") return { sc, cn: as };
  // The last session to OP's next AS went down.
  if (cause === "link-down" && from) return { sc: "0-", cn: null };
  // UN stopped originating the prefix, or began to.
  if (neighbour === null) return { sc: rises ? "1+" : "0-", cn: null };
  // A session came back and brought a better path.
  if (cause === "link-up" && rises) return { sc: "0+", cn: null };
  if (cause === "policy") return { sc, cn: null };
  // A neighbour's update gave it a better path, or took away or worsened the one that it had.
  return { sc, cn: neighbour };
}
