/** An AS, followed by the AS path as that AS received it. */
export type Hops = readonly number[];

/** No AS path in a BGP message of 4,096 bytes is longer. */
export const MAX_HOPS = 2048;

export function samePath(a: Hops | null, b: Hops | null): boolean {
  if (a === b) return true;
  if (!a || a.length !== b?.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

/** The index of the first hop after `start` that is not a prepend of the AS at `start`. */
function pastPrepends(hops: Hops, start: number): number {
  let i = start + 1;
  while (i < hops.length && hops[i] === hops[start]) i++;
  return i;
}

/** The neighbour that the path leads through. Null for no path, and at the origin. */
export function nextAs(hops: Hops | null): number | null {
  return hops?.[pastPrepends(hops, 0)] ?? null;
}

/** Whether `hops` goes on as the neighbour's path `tail`, the neighbour's own prepends aside. */
export function hasTail(hops: Hops, tail: Hops | null): boolean {
  const neighbour = pastPrepends(hops, 0);
  if (!tail || hops[neighbour] !== tail[0]) return false;
  const from = pastPrepends(hops, neighbour);
  const tailFrom = pastPrepends(tail, 0);
  if (hops.length - from !== tail.length - tailFrom) return false;
  for (let i = 0; from + i < hops.length; i++) {
    if (hops[from + i] !== tail[tailFrom + i]) return false;
  }
  return true;
}

export function withoutPrepends(hops: Hops): Hops {
  return hops.filter((as, i) => as !== hops[i - 1]);
}

/** Whether the path goes from the one AS straight to the other. */
export function crosses(hops: Hops, [from, to]: readonly [number, number]): boolean {
  return hops.some((as, i) => as === from && hops[i + 1] === to);
}
