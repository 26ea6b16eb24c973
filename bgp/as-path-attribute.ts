import { ByteReader } from "./bytes.js";

const AS_SET = 1;
const AS_SEQUENCE = 2;
const AS_CONFED_SET = 4;

export interface Segment {
  readonly type: number;
  readonly members: readonly number[];
}

/** Reads AS_PATH or AS4_PATH, whose AS numbers are `width` bytes each. */
export function decodeSegments(bytes: Uint8Array, width: 2 | 4): Segment[] {
  const reader = new ByteReader(
    bytes,
    width === 4 ? "AS path of 4-byte numbers" : "AS path of 2-byte numbers",
  );
  const segments: Segment[] = [];
  while (reader.remaining > 0) {
    const type = reader.u8();
    if (type < AS_SET || type > AS_CONFED_SET) reader.fail(`unknown segment type ${type}`);
    const count = reader.u8();
    // RFC 7606 §7.2
    if (count === 0) reader.fail("a segment is empty");
    const members = new Array<number>(count);
    for (let i = 0; i < count; i++) members[i] = reader.uint(width);
    segments.push({ type, members });
  }
  return segments;
}

/** RFC 4271 §9.1.2.2 and RFC 5065 §5.3: a set counts as one, a confederation segment as none. */
function lengthOf({ type, members }: Segment): number {
  if (type === AS_SEQUENCE) return members.length;
  return type === AS_SET ? 1 : 0;
}

/** The length that the decision process compares. */
export function pathLength(segments: readonly Segment[]): number {
  return segments.reduce((sum, segment) => sum + lengthOf(segment), 0);
}

/** RFC 6793 §4.2.3: AS4_PATH replaces as much of the end of AS_PATH as it is long. */
export function mergeAs4Path(asPath: readonly Segment[], as4Path: readonly Segment[]): Segment[] {
  let missing = pathLength(asPath) - pathLength(as4Path);
  if (missing < 0) return [...asPath];
  const head: Segment[] = [];
  for (const segment of asPath) {
    if (missing === 0) break;
    const part =
      segment.type === AS_SEQUENCE
        ? { type: AS_SEQUENCE, members: segment.members.slice(0, missing) }
        : segment;
    head.push(part);
    missing -= lengthOf(part);
  }
  return [...head, ...as4Path];
}

/** The ASes that the route passed in order. Sets and confederation segments are no hops. */
export function sequenceOf(segments: readonly Segment[]): readonly number[] {
  const [only] = segments;
  if (segments.length === 1 && only?.type === AS_SEQUENCE) return only.members;
  return segments.flatMap(({ type, members }) => (type === AS_SEQUENCE ? members : []));
}
