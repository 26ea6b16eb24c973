// Seeded networks, written as scenario files are, so that the oracle reads nothing of ours.
import { seededRandom } from "../../simulator/random.js";
import { hasStableState, ORIGIN } from "./oracle.js";

export function dice(seed) {
  const random = seededRandom(seed);
  const below = (n) => Math.floor(random() * n);
  return {
    below,
    chance: (p) => random() < p,
    pick: (items) => items[below(items.length)],
    shuffled: (items) =>
      items
        .map((item) => [random(), item])
        .sort((a, b) => a[0] - b[0])
        .map(([, item]) => item),
  };
}

function simplePaths(links, path, longest) {
  if (path.at(-1) === ORIGIN) return [path];
  if (path.length === longest) return [];
  return links
    .flatMap(([a, b]) => (a === path.at(-1) ? [b] : b === path.at(-1) ? [a] : []))
    .filter((next) => !path.includes(next))
    .flatMap((next) => simplePaths(links, [...path, next], longest));
}

function timing({ pick }) {
  const [mrai, delay] = pick([
    [0, 0.05],
    [0, 0.3],
    [1, 0.01],
    [5, 0.05],
    [30, 0.01],
  ]);
  return { mrai, delay, round: Math.max(mrai, 2 * delay) };
}

/** Cuts, some of them restored. They may overlap, and one link may be cut more than once. */
function cuts({ below, pick, chance }, links, round, count) {
  const events = [];
  const busyUntil = new Map();
  for (let i = 0, at = 0; i < count; i++) {
    const link = pick(links);
    at += (1 + below(12)) * round;
    if (at <= (busyUntil.get(link) ?? 0)) continue;
    events.push({ at: at.toFixed(3), cut: link });
    const back = chance(0.7) ? at + 5 + (1 + below(12)) * round : Infinity;
    if (back < Infinity) events.push({ at: back.toFixed(3), restore: link });
    busyUntil.set(link, back + 5);
  }
  return events;
}

function assemble(roll, network, pairs, cutCount) {
  const { mrai, delay, round } = timing(roll);
  const events = cuts(roll, pairs, round, cutCount);
  const last = Math.max(0, ...events.map(({ at }) => Number(at)));
  const prefix = roll.pick(["192.0.2.0/24", "2001:db8::/32"]);
  const duration = (last + 80 * round).toFixed(3);
  return { origins: [{ as: ORIGIN, prefix }], ...network, events, mrai, delay, duration };
}

/** Ranked paths, with a liking for detours, which is what makes policies conflict. */
export function conflictProne(seed) {
  const roll = dice(seed);
  return rankedAtRandom(roll, 3 + roll.below(5));
}

/** The same, drawn until there is no stable state: under 2% of them are so. */
export function unsolvable(seed) {
  const roll = dice(seed + 2 ** 31);
  for (const size = 3 + roll.below(4); ;) {
    const network = rankedAtRandom(roll, size);
    if (!hasStableState(network)) return network;
  }
}

function rankedAtRandom(roll, size) {
  const ases = Array.from({ length: size }, (_, i) => i + roll.pick([1, 4200000001]));
  const links = ases.flatMap((a, i) => [
    ...(i === 0 || roll.chance(0.85) ? [[a, ORIGIN]] : []),
    ...ases.slice(0, i).flatMap((b, j) => (j === i - 1 || roll.chance(0.6) ? [[a, b]] : [])),
  ]);
  const ranks = ases.map((as) => {
    const all = roll.shuffled(simplePaths(links, [as], roll.pick([3, 3, 4, 5])));
    const detours = all.filter((path) => path.length > 2).slice(0, roll.pick([1, 1, 1, 2, 4]));
    const paths = [...detours, ...all.filter((path) => path.length === 2)];
    return { as, paths: roll.chance(0.85) ? paths : roll.shuffled(paths) };
  });
  return assemble(roll, { links, ranks }, links, roll.pick([0, 0, 1, 3]));
}

/** Customers, peers and providers, with two origins so that links are used both ways. */
export function gaoRexford(seed) {
  const roll = dice(seed);
  const ases = roll.shuffled([
    ORIGIN,
    ...Array.from({ length: 4 + roll.below(10) }, (_, i) => i + 1),
  ]);
  const links = ases.flatMap((as, i) => {
    const provider = roll.below(i);
    return ases.slice(0, i).flatMap((other, j) => {
      if (j === provider || roll.chance(0.2)) return [{ providerAndCustomer: [other, as] }];
      return roll.chance(0.15) ? [{ peers: [other, as] }] : [];
    });
  });
  const origins = [
    { as: ORIGIN, prefix: "192.0.2.0/24" },
    { as: 1, prefix: "2001:db8::/32" },
    { as: 1, prefix: "198.51.100.0/24" },
  ];
  const pairs = links.map((link) => link.peers ?? link.providerAndCustomer);
  return assemble(roll, { links, origins }, pairs, 1 + roll.below(4));
}

const asesIn = ({ links }) => [
  ...new Set(links.flatMap((link) => link.peers ?? link.providerAndCustomer ?? link)),
];

const prepending = (network, roll) => ({
  prepends: asesIn(network).map((as) => ({ as, times: roll.pick([0, 1, 3]) })),
});

/** Two ASes start with other policies, and take their own in the first third of the run. */
function changingPolicies({ ranks, events, duration }, { shuffled, below }) {
  const late = shuffled(ranks ?? []).slice(0, 2);
  const other = ({ as, paths }) => ({ as, paths: shuffled(paths).slice(below(2)) });
  const changes = late.map((rank) => ({
    at: ((duration * (1 + below(100))) / 300).toFixed(3),
    rank,
  }));
  return {
    ranks: ranks?.map((rank) => (late.includes(rank) ? other(rank) : rank)),
    events: [...events, ...changes],
  };
}

const DISORDER = { ledgerDelay: 5, duplicates: 0.3 };

export const HARDSHIPS = {
  "as they are": () => ({}),
  "with tokens late, out of order and twice": () => ({ conditions: DISORDER }),
  "with clocks 2 s apart": () => ({ conditions: { clockSkew: 2 } }),
  "with prepending": prepending,
  "with iBGP and BMP trailing each other": () => ({ conditions: { feedDelay: 0.3 } }),
  "with all of these": (network, roll) => ({
    ...prepending(network, roll),
    conditions: { ...DISORDER, clockSkew: 2, feedDelay: 0.3 },
  }),
  "with changes of policy": changingPolicies,
  "with ASes outside the consortium": (network, roll) => ({
    outsiders: roll.shuffled(asesIn(network)).slice(0, 1 + roll.below(3)),
    conditions: roll.pick([{}, { ...DISORDER, clockSkew: 2 }]),
  }),
};
