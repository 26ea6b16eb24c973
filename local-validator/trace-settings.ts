import type { Prefix } from "../bgp/prefix.js";
import type { BindingLimits } from "../chain/binding.js";
import { type Micros, SECOND } from "../chain/time.js";

export interface TraceSettings extends BindingLimits {
  readonly cacheTokens: number;
  readonly maxIncidents: number;
  /** Only these prefixes and those within them are cached and traced. Null for all. */
  readonly prefixes: readonly Prefix[] | null;
  /** The number of turns from which a wheel is persistent. */
  readonly persistentAfter: number;
  /** A wheel has ended after this long without a turn, or two of its slowest turns if longer. */
  readonly wheelQuiet: Micros;
  /** The same change this many times within `flapWindow` is flapping. */
  readonly flapCount: number;
  readonly flapWindow: Micros;
  /** A failed-link verdict lapses after this long, in case its member has fallen silent. */
  readonly verdictLifetime: Micros;
}

export const DEFAULT_TRACE_SETTINGS: TraceSettings = {
  window: 300 * SECOND,
  // Clocks 2 s apart, and feeds that trail by up to 1 s.
  skew: 3 * SECOND,
  cacheTokens: 1_000_000,
  maxIncidents: 10_000,
  prefixes: null,
  persistentAfter: 3,
  // Twice the usual MRAI.
  wheelQuiet: 60 * SECOND,
  flapCount: 4,
  flapWindow: 600 * SECOND,
  verdictLifetime: 600 * SECOND,
};
