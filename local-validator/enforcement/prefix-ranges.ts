// A router takes milliseconds for each line of a prefix list, so prefixes go to it as ranges.
import type { Family } from "../../bgp/address.js";
import { type Bits, bitsOf, commonBits } from "../../bgp/prefix-bits.js";
import { familyOf, type Prefix } from "../../bgp/prefix.js";

/** A widened scope is cut into as many as two to this power of blocks, to keep it close. */
const CLOSER_BITS = 5;

/** The prefixes within `block` whose lengths are from `shortest` to `longest`. */
export interface Range {
  readonly block: Bits;
  readonly shortest: number;
  readonly longest: number;
  /** How many of the wanted prefixes it holds. */
  readonly count: number;
}

export function sortedBits(prefixes: Iterable<Prefix>, family: Family): Bits[] {
  const all: Bits[] = [];
  for (const prefix of prefixes) if (familyOf(prefix) === family) all.push(bitsOf(prefix));
  return all.sort();
}

/** Ranges that hold the prefixes and no other. */
export function exactRanges(wanted: readonly Bits[]): Range[] {
  const byLength = new Map<number, Bits[]>();
  for (const bits of wanted) {
    const blocks = byLength.get(bits.length) ?? [];
    byLength.set(bits.length, blocks);
    let block = bits;
    // Two halves make a whole, which may complete a larger one.
    while (block.endsWith("1") && blocks.at(-1) === `${block.slice(0, -1)}0`) {
      blocks.pop();
      block = block.slice(0, -1);
    }
    blocks.push(block);
  }
  return [...byLength].flatMap(([length, blocks]) =>
    blocks.map((block) => {
      return { block, shortest: length, longest: length, count: 2 ** (length - block.length) };
    }),
  );
}

function indexOf(sorted: readonly Bits[], bits: Bits): number {
  let [from, to] = [0, sorted.length];
  while (from < to) {
    const middle = (from + to) >> 1;
    if ((sorted[middle] ?? "") < bits) from = middle + 1;
    else to = middle;
  }
  return from;
}

/** A few ranges that hold all of `wanted` and none of `spared`, but may hold any other prefix. */
export function widenedRanges(wanted: readonly Bits[], spared: readonly Bits[]): Range[] {
  const ranges: Range[] = [];
  const blockOf = (from: number, to: number): Bits =>
    commonBits(wanted[from] ?? "", wanted[to - 1] ?? "");
  const widest = blockOf(0, wanted.length).length + CLOSER_BITS;
  const holdsSpared = ({ block, shortest, longest }: Range): boolean => {
    for (let i = indexOf(spared, block); spared[i]?.startsWith(block); i++) {
      const length = spared[i]?.length ?? 0;
      if (length >= shortest && length <= longest) return true;
    }
    return false;
  };
  const cover = (from: number, to: number): void => {
    if (from === to) return;
    const block = blockOf(from, to);
    const range = { block, shortest: Infinity, longest: 0, count: to - from };
    for (let i = from; i < to; i++) {
      range.shortest = Math.min(range.shortest, wanted[i]?.length ?? 0);
      range.longest = Math.max(range.longest, wanted[i]?.length ?? 0);
    }
    if (range.count === 1 || (block.length >= widest && !holdsSpared(range))) {
      ranges.push(range);
      return;
    }
    const [lower, upper] = [wanted[from] === block ? from + 1 : from, indexOf(wanted, `${block}1`)];
    cover(from, lower);
    cover(lower, upper);
    cover(upper, to);
  };
  cover(0, wanted.length);
  return ranges;
}

/** Those that hold the most prefixes. */
export function largest(ranges: readonly Range[], most: number): readonly Range[] {
  return ranges.length <= most
    ? ranges
    : ranges.toSorted((a, b) => b.count - a.count).slice(0, most);
}
