// Brute force over a scenario's policies. It shares no code with the product.

export const ORIGIN = 65000;

const same = (a, b) => a.join() === b.join();
const endsWith = (path, tail) => path.length > tail.length && same(path.slice(-tail.length), tail);

/** The network under each set of policies that it has in turn. None for Gao-Rexford policies. */
export function erasOf(network) {
  const eras = network.ranks ? [network] : [];
  for (const { rank } of network.events.filter((e) => e.rank).sort((a, b) => a.at - b.at)) {
    const ranks = eras.at(-1).ranks.map((old) => (old.as === rank.as ? rank : old));
    eras.push({ ...network, ranks });
  }
  return eras;
}

/** A path's place in its AS's list; -1 if it is refused. */
export function rankOf({ ranks }, path) {
  return ranks.find(({ as }) => as === path[0])?.paths.findIndex((p) => same(p, path)) ?? -1;
}

export function prefers(network, better, worse) {
  const [a, b] = [rankOf(network, better), rankOf(network, worse)];
  return better[0] === worse[0] && a >= 0 && a < b;
}

/** Griffin, Shepherd and Wilfong's definition, checked pivot by pivot. */
export function isTrueWheel(network, { pivots, sequence }) {
  const rims = pivots.map(({ preferred }, i) =>
    preferred.slice(0, -pivots[(i + 1) % pivots.length].spoke.length),
  );
  return (
    pivots.length >= 2 &&
    pivots.every(
      ({ as, spoke, preferred }, i) =>
        spoke[0] === as &&
        prefers(network, preferred, spoke) &&
        endsWith(preferred, pivots[(i + 1) % pivots.length].spoke),
    ) &&
    same(sequence, [pivots[0].as, ...rims.flat().reverse()])
  );
}

/** Whether some spokes, each given up for a path through the next, form a cycle. */
export function hasWheel(network) {
  let spokes = network.ranks.flatMap(({ paths }) => paths);
  const all = spokes;
  for (let before = -1; spokes.length !== before;) {
    before = spokes.length;
    const left = spokes;
    spokes = left.filter((spoke) =>
      all.some(
        (path) => prefers(network, path, spoke) && left.some((next) => endsWith(path, next)),
      ),
    );
  }
  return spokes.length > 0;
}

/** Tries every assignment of paths, on the links that are up after the last event. */
export const hasStableState = (network) => stableStates(network, 1).length > 0;

/** The first few, each as a map from AS to path. */
export function stableStates({ ranks, events }, most = 64) {
  const name = (a, b) => [a, b].sort().join();
  const down = new Set();
  for (const { cut, restore } of events.toSorted((a, b) => a.at - b.at)) {
    if (cut) down.add(name(...cut));
    else if (restore) down.delete(name(...restore));
  }
  const isStable = (held) =>
    ranks.every(({ as, paths }) => {
      const best = paths.find((p) => !down.has(name(as, p[1])) && same(p.slice(1), held.get(p[1])));
      return same(best ?? [], held.get(as));
    });
  const found = [];
  const search = (held, [next, ...rest]) =>
    next
      ? [[], ...next.paths].some((path) => search(held.set(next.as, path), rest))
      : isStable(held) && found.push(new Map(held)) >= most;
  search(new Map([[ORIGIN, [ORIGIN]]]), ranks);
  return found;
}
