import type { Hops } from "../../bgp/path.js";
import type { Prefix } from "../../bgp/prefix.js";
import type { Micros } from "../../chain/time.js";
import type { Case, Dispute } from "../incidents/incident.js";
import type { Tracer } from "../tracer.js";
import type { Rule } from "./rule.js";

interface Paths {
  readonly revision: number;
  readonly byKey: Map<string, { readonly path: Hops; readonly prefixes: Set<Prefix> }>;
}

function pathsOf({ name, yielding }: Dispute): Paths {
  const byKey: Paths["byKey"] = new Map();
  for (const [prefix, { preferred: path }] of yielding.pivots()) {
    const key = `wheel ${name} path ${path.join(" ")}`;
    const known = byKey.get(key) ?? { path, prefixes: new Set() };
    byKey.set(key, known);
    known.prefixes.add(prefix);
  }
  return { revision: yielding.revision, byKey };
}

/**
 * The paths that pivots rank last. A hold begins only while its wheel turns. It must then outlast
 * the turning, which it has stopped, and it keeps the incident open meanwhile.
 */
export class Holds {
  private held = new Map<Case, Paths>();

  constructor(private readonly tracer: Tracer) {}

  /** @param isEnforced Whether a router of ours carries the rule out. */
  rules(now: Micros, isEnforced: (rule: Rule) => boolean): Rule[] {
    const { wheels, incidents } = this.tracer;
    const rules: Rule[] = [];
    const before = this.held;
    const turning = new Set(wheels.oscillating(now));
    this.held = new Map();
    // A later spell of a wheel takes over from an earlier one.
    const names = new Set<string>();
    for (const wheel of new Set([...[...turning].reverse(), ...before.keys()])) {
      const { dispute, lastSeen } = wheel;
      const incident = incidents.idOf(wheel);
      const expires = (lastSeen ?? 0) + (dispute?.hold() ?? 0);
      wheel.heldUntil = 0;
      if (!dispute || incident === null || now >= expires || !wheels.has(wheel)) continue;
      if (names.has(dispute.name)) continue;
      names.add(dispute.name);
      const known = before.get(wheel);
      const paths = known?.revision === dispute.yielding.revision ? known : pathsOf(dispute);
      const own = [...paths.byKey].map(([key, scope]): Rule => {
        return { key, verdict: "dispute-wheel", incident, expires, ...scope };
      });
      if (own.some(isEnforced)) wheel.heldUntil = expires;
      else if (!turning.has(wheel)) continue;
      this.held.set(wheel, paths);
      rules.push(...own);
    }
    return rules;
  }
}
