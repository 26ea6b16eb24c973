import { FormatError, shown } from "./bytes.js";

export const MAX_AS = 0xffff_ffff;

/** Stands for a 4-byte AS number in a 2-byte field (RFC 6793). */
export const AS_TRANS = 23456;

/** Reads 65001, "65001", "AS65001" and asdot, "1.10" (RFC 5396). */
export function parseAsNumber(value: unknown): number {
  if (typeof value === "number") {
    if (Number.isInteger(value) && value >= 0 && value <= MAX_AS) return value;
    // As a number, 1.10 cannot be told from 1.1.
    const cure = Number.isInteger(value) ? "" : "; put an asdot number in quotes";
    throw new FormatError(`expected an AS number from 0 to ${MAX_AS}, found ${value}${cure}`);
  }
  const match =
    typeof value === "string" ? /^(?:as ?)?(\d+)(?:\.(\d+))?$/i.exec(value.trim()) : null;
  if (match) {
    const high = Number(match[1]);
    if (match[2] === undefined) return parseAsNumber(high);
    const low = Number(match[2]);
    if (high <= 0xffff && low <= 0xffff) return high * 0x10000 + low;
  }
  throw new FormatError(`expected an AS number such as 65001, found ${shown(value)}`);
}
