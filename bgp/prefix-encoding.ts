// A prefix as bytes: its family (4 or 6), its length in bits, then the bytes that the length
// reaches. Both directions run several times for every token, hence the care for speed.
import type { Family } from "./address.js";
import { type ByteReader, type ByteWriter, hexValue } from "./bytes.js";
import { familyOf, formatPrefix, hasHostBits, maxLength, type Prefix } from "./prefix.js";

const COLON = 58;
const SLASH = 47;
const address = new Uint8Array(16);

/** Reads canonical text into `address` with no checks, and gives the length. */
function scanIpv4(prefix: Prefix): number {
  let part = 0;
  for (let i = 0, at = 0; i < prefix.length; i++) {
    const digit = prefix.charCodeAt(i) - 48;
    if (digit < 0) address[at++] = part;
    part = digit < 0 ? 0 : part * 10 + digit;
  }
  return part;
}

function scanIpv6(prefix: Prefix): number {
  let [i, at, gap, group, digits] = [0, 0, 16, 0, 0];
  for (let code = 0; code !== SLASH && i < prefix.length; i++) {
    code = prefix.charCodeAt(i);
    if (code !== COLON && code !== SLASH) {
      group = group * 16 + hexValue(code);
      digits++;
    } else if (digits > 0) {
      address[at++] = group >> 8;
      address[at++] = group;
      group = digits = 0;
    } else {
      gap = at;
    }
  }
  // What follows "::" belongs at the end.
  if (gap < 16) address.copyWithin(16 - (at - gap), gap, at).fill(0, gap, 16 - (at - gap));
  return Number(prefix.slice(i));
}

export function writePrefix(writer: ByteWriter, prefix: Prefix): ByteWriter {
  const family = familyOf(prefix);
  const length = family === 4 ? scanIpv4(prefix) : scanIpv6(prefix);
  return writer
    .u8(family)
    .u8(length)
    .range(address, 0, (length + 7) >> 3);
}

const SLOT_BITS = 18;
const SLOTS = 1 << SLOT_BITS;
const SLOT_SIZE = 18;
/** Recent prefixes, by a hash of their bytes. Tokens that share one string are found faster. */
const recent = {
  bytes: new Uint8Array(SLOTS * SLOT_SIZE),
  text: new Array<Prefix>(SLOTS).fill(""),
};

/** The prefix whose length in bits is at `start`, with its bytes after it. Null if bits are set past that. */
export function prefixAt(family: Family, data: Uint8Array, start: number): Prefix | null {
  const length = data[start] ?? 0;
  const size = 1 + ((length + 7) >> 3);
  let hash: number = family;
  for (let i = 0; i < size; i++) hash = Math.imul(hash + (data[start + i] ?? 0), 0x9e3779b1);
  const slot = hash >>> (32 - SLOT_BITS);
  const kept = slot * SLOT_SIZE + 1;
  if (recent.bytes[kept - 1] === family) {
    let same = 0;
    while (same < size && recent.bytes[kept + same] === data[start + same]) same++;
    if (same === size) return recent.text[slot] ?? null;
  }
  const bytes = data.subarray(start + 1, start + size);
  if (hasHostBits(bytes, length)) return null;
  recent.bytes[kept - 1] = family;
  for (let i = 0; i < size; i++) recent.bytes[kept + i] = data[start + i] ?? 0;
  return (recent.text[slot] = formatPrefix(family, bytes, length));
}

export function readPrefix(reader: ByteReader): Prefix {
  const family = reader.u8();
  if (family !== 4 && family !== 6) reader.fail(`expected address family 4 or 6, found ${family}`);
  const length = reader.u8();
  if (length > maxLength(family)) reader.fail(`an IPv${family} prefix cannot be a /${length}`);
  const start = reader.advance((length + 7) >> 3) - 1;
  return (
    prefixAt(family, reader.data, start) ?? reader.fail("the prefix has bits set past its length")
  );
}
