import type { Hops } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import type { Micros } from "../chain/time.js";

/** `policy` covers originating. `unknown` is a change whose reason the feeds did not show. */
export const CHANGE_CAUSES = ["update", "link-down", "link-up", "policy", "unknown"] as const;

export type ChangeCause = (typeof CHANGE_CAUSES)[number];

/** One change of one AS's best path. `from` and `to` differ, and null is no route. */
export interface RouteChange {
  readonly time: Micros;
  readonly as: number;
  readonly prefix: Prefix;
  readonly from: Hops | null;
  readonly to: Hops | null;
  readonly cause: ChangeCause;
  /** Whether the AS ranks `to` above `from`. */
  readonly better: boolean;
}
