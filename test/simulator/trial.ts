import { openBatch } from "../../chain/batch.js";
import { scenarioSchema } from "../../simulator/scenario.js";
import { simulate, SIMULATION_START } from "../../simulator/simulate.js";
import { hasStableState, hasWheel, isTrueWheel, prefers } from "./oracle.js";
import { conflictProne, dice, gaoRexford, HARDSHIPS, unsolvable } from "./random-networks.js";

const linkName = (link) => link.toSorted().join("-");
const plain = (hops) => hops.filter((as, i) => as !== hops[i - 1]);

/** Runs one network, and lists each way in which the result departs from the oracle. */
export function trial(family, hardship, seed) {
  const base = family(seed);
  const network = { ...base, ...HARDSHIPS[hardship](base, dice(~seed)) };
  const [changes, batches, faults] = [[], [], []];
  const run = simulate(scenarioSchema.parse(network), {
    seed,
    onChange: (change) => changes.push(change),
    onBatch: (batch) => batches.push(batch),
  });
  const check = (holds, fault) => holds || faults.push(`${family.name} ${seed}: ${fault}`);
  const ofKind = (wanted) => run.incidents.filter(({ kind }) => kind === wanted);
  const wheels = ofKind("dispute-wheel");
  const persistent = wheels.some((wheel) => wheel.persistent && wheel.end === null);

  check(run.tokens === changes.length, `${changes.length} changes made ${run.tokens} tokens`);
  check(ofKind("origin-withdrawal").length === 0, "no origin withdrew, but one is named");
  if (network.ranks) {
    for (const wheel of wheels)
      check(isTrueWheel(network, wheel), `false: ${JSON.stringify(wheel)}`);
    check(run.settled || hasWheel(network), "the simulator oscillates without a wheel");
    check(!run.settled || hasStableState(network), "the simulator settled with no stable state");
    check(
      run.settled || persistent || network.outsiders,
      "it oscillates, but no wheel is persistent",
    );
    for (const token of batches.flatMap(
      (batch) => openBatch(batch, run.validator.members).tokens,
    )) {
      if (!token.op || !token.np || token.cn === token.un || token.op[1] === token.np[1]) continue;
      const [high, low] = token.sc.endsWith("+") ? [token.np, token.op] : [token.op, token.np];
      check(prefers(network, plain(high), plain(low)), `false rank: ${JSON.stringify(token)}`);
    }
  } else {
    check(run.settled && wheels.length === 0, "a Gao-Rexford network has a wheel");
  }

  // A cut that moved no member's best path leaves no token, so nothing can name it.
  const felt = network.events.filter(
    ({ cut, at }) =>
      cut &&
      changes.some(
        ({ cause, time, from }) =>
          cause === "link-down" &&
          time === SIMULATION_START + Math.round(at * 1e6) &&
          linkName(from.slice(0, 2)) === linkName(cut),
      ),
  );
  const cut = felt.map((event) => linkName(event.cut)).sort();
  const named = ofKind("link-failure")
    .map(({ link }) => linkName(link))
    .sort();
  const made = network.events.flatMap((event) => (event.cut ? linkName(event.cut) : []));
  for (const name of new Set([...cut, ...named])) {
    const [least, found, most] = [cut, named, made].map(
      (all) => all.filter((n) => n === name).length,
    );
    check(
      least <= found && found <= most,
      `${name} was cut ${most} times, and named ${found} times`,
    );
  }
  for (const { confidence, suspects } of ofKind("flapping")) {
    const [{ as, link }] = suspects;
    const isTrue = link
      ? cut.filter((name) => name === linkName(link)).length >= 4
      : confidence === "inferred" && network.outsiders?.includes(as);
    check(isTrue, `nothing flapped, but ${JSON.stringify(suspects)} is named`);
  }
  return { faults, oscillates: !run.settled, persistent, wheels: wheels.length, cuts: cut.length };
}

/** Totals over `count` networks of each family. */
export function trials(hardship, firstSeed, count) {
  const totals = { faults: [], runs: 0, oscillating: 0, caught: 0, wheels: 0, cuts: 0 };
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    for (const family of [conflictProne, unsolvable, gaoRexford]) {
      const result = trial(family, hardship, seed);
      totals.faults.push(...result.faults);
      totals.runs++;
      totals.oscillating += Number(result.oscillates);
      totals.caught += Number(result.oscillates && result.persistent);
      totals.wheels += result.wheels;
      totals.cuts += result.cuts;
    }
  }
  return totals;
}
