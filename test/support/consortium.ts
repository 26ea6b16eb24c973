import { openBatch } from "../../chain/batch.js";
import { buildEvidence } from "../../chain/evidence/build.js";
import { proveAll } from "../../chain/proofs.js";
import { DEFAULT_TRACE_SETTINGS } from "../../local-validator/trace-settings.js";
import { Validator } from "../../local-validator/validator.js";
import { parseChange } from "../../rsct-node/change-log.js";
import { inOrder } from "../../rsct-node/log-order.js";
import { NodeGroup } from "../../rsct-node/node-group.js";

export const PREFIX = "192.0.2.0/24";
export const T0 = 1_700_000_000;
export const at = (seconds) => Math.round((T0 + seconds) * 1e6);
export const now = () => Date.now() / 1000 - T0;
export const [A, B, C, D] = [65001, 65002, 65003, 65000];

/** A line of a change log. `what` is a cause, or + or - for a neighbour's update. */
export function change(seconds, from, to, what, prefix = PREFIX) {
  const cause = what.length === 1 ? "update" : what;
  const better = what === "+" || (what !== "-" && what !== "link-down" && to !== null);
  return { time: T0 + seconds, as: (from ?? to)[0], prefix, from, to, cause, better };
}

/** The paper's Figure 4: a's change of policy, then the wheel's changes, one a second. */
export function figure4(count = 4, { start = 0, prefix = PREFIX } = {}) {
  const movers = [
    [A, B],
    [C, A],
    [B, C],
  ];
  return Array.from({ length: count }, (_, i) => {
    const [as, via] = movers[i % 3];
    const [spoke, preferred] = [
      [as, D],
      [as, via, D],
    ];
    return i % 2 === 0
      ? change(start + i, spoke, preferred, i === 0 ? "policy" : "+", prefix)
      : change(start + i, preferred, spoke, "-", prefix);
  });
}

/** Nodes and a validator in memory, fed with change logs. */
export function consortium(ases = [A, B, C, D], settings = {}, group = NodeGroup.throwaway(ases)) {
  const validator = new Validator(group.members, { ...DEFAULT_TRACE_SETTINGS, ...settings });
  const signed = [];
  const sign = (...lines) => {
    group.recordLog(inOrder(lines.flat().map(parseChange)));
    const batches = group.sign();
    signed.push(...batches);
    return batches.map(({ bytes }) => bytes);
  };
  const source = async (signer, number) =>
    signed.find((batch) => batch.signer === signer && batch.number === number)?.bytes ?? null;
  return {
    group,
    validator,
    sign,
    tokens: () => signed.flatMap((batch) => batch.tokens).sort((a, b) => a.ts - b.ts),
    log: (...lines) => validator.acceptBatches(sign(...lines)),
    incidents: (seconds, filter) =>
      validator.incidents.list(at(seconds), filter).incidents.reverse(),
    verdicts: (seconds, as, candidates, prefix = PREFIX) => {
      validator.ledgerReached(0, at(seconds));
      return validator
        .check({ as, prefix, candidates }, at(seconds))
        .candidates.map((c) => c.verdict);
    },
    proven: async (place) => {
      const all = signed.flatMap(({ bytes }) => openBatch(bytes, group.members).tokens);
      return (await proveAll([all.at(place)], source, group.members))[0];
    },
    evidence: (id) =>
      buildEvidence(validator.incidents.evidenceFor(id), {
        members: group.members,
        rules: validator.settings,
        source,
      }),
  };
}
