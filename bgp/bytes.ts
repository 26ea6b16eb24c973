/** Input that breaks its format. The message says where and why. */
export class FormatError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A value from outside, made short and flat enough for a message. */
export function shown(value: unknown): string {
  if (value === undefined) return "nothing";
  if (typeof value === "object" && value) return Array.isArray(value) ? "a list" : "an object";
  return JSON.stringify(typeof value === "string" ? value.slice(0, 60) : value);
}

/** Reads big-endian fields, and refuses to run past the end. */
export class ByteReader {
  offset = 0;

  /** @param subject What the bytes are, for errors: "UPDATE", "batch". */
  constructor(
    readonly data: Uint8Array,
    private readonly subject: string,
  ) {}

  get remaining(): number {
    return this.data.length - this.offset;
  }

  fail(cause: string): never {
    throw new FormatError(`${this.subject}, byte ${this.offset}: ${cause}`);
  }

  u8(): number {
    return this.data[this.advance(1)] ?? 0;
  }

  u16(): number {
    return this.uint(2);
  }

  u32(): number {
    return this.uint(4);
  }

  /** Exact while the value is below 2^53. */
  uint(size: number): number {
    let value = 0;
    for (let at = this.advance(size); at < this.offset; at++) {
      value = value * 256 + (this.data[at] ?? 0);
    }
    return value;
  }

  /** Unsigned LEB128 in its shortest form, so that each value has one encoding. */
  varint(max: number, field: string): number {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 49; scale *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * scale;
      if (byte >= 0x80) continue;
      if (byte === 0 && scale > 1) this.fail(`${field} is not in its shortest form`);
      if (value <= max) return value;
      break;
    }
    return this.fail(`${field} is above the limit of ${max}`);
  }

  /** A view, not a copy. */
  bytes(size: number): Uint8Array {
    return this.data.subarray(this.advance(size), this.offset);
  }

  hex(size: number): string {
    return toHex(this.data, this.advance(size), this.offset);
  }

  rest(): Uint8Array {
    return this.bytes(this.remaining);
  }

  /** The four letters and the version that each of our own formats begins with. */
  expectFormat(magic: string, version: number): void {
    if (String.fromCharCode(...this.bytes(4)) !== magic) this.fail(`expected "${magic}"`);
    const found = this.u8();
    if (found !== version) this.fail(`this release reads version ${version}, not ${found}`);
  }

  expectEnd(): void {
    if (this.remaining > 0) this.fail(`expected the end, found ${this.remaining} more bytes`);
  }

  /** Moves on, and gives the place where it was. */
  advance(size: number): number {
    if (size > this.remaining) this.fail(`expected ${size} more bytes, found ${this.remaining}`);
    this.offset += size;
    return this.offset - size;
  }
}

const MAX_REUSED_VIEW = 255;

/** Of a character code from 0-9 or a-f. */
export const hexValue = (code: number): number => (code & 15) + 9 * (code >> 6);

/** The counterpart of ByteReader. It grows as needed. */
export class ByteWriter {
  length = 0;
  private data: Uint8Array;
  /** By length, for a writer that is reset often: making a view costs as much as a short hash. */
  private views: (Uint8Array | undefined)[] | null = null;

  constructor(capacity = 64) {
    this.data = new Uint8Array(capacity);
  }

  u8(value: number): this {
    this.reserve(1);
    this.data[this.length++] = value;
    return this;
  }

  u16(value: number): this {
    return this.u8(value >>> 8).u8(value);
  }

  u32(value: number): this {
    return this.u16(value >>> 16).u16(value & 0xffff);
  }

  uint(value: number, size: number): this {
    this.reserve(size);
    for (let i = size - 1, rest = value; i >= 0; i--, rest = Math.floor(rest / 256)) {
      this.data[this.length + i] = rest;
    }
    this.length += size;
    return this;
  }

  varint(value: number): this {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.u8(rest | 0x80);
    return this.u8(rest);
  }

  bytes(bytes: Uint8Array): this {
    this.reserve(bytes.length);
    this.data.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  /** Part of `source`, without the cost of making a view of it. */
  range(source: Uint8Array, start: number, end: number): this {
    this.reserve(end - start);
    const { data, length } = this;
    for (let i = start; i < end; i++) data[length + i - start] = source[i] ?? 0;
    this.length += end - start;
    return this;
  }

  /** One byte for each character, which must be below 256. */
  latin1(text: string): this {
    this.reserve(text.length);
    const { data, length } = this;
    for (let i = 0; i < text.length; i++) data[length + i] = text.charCodeAt(i);
    this.length += text.length;
    return this;
  }

  /** The caller has checked that `text` is lower-case hexadecimal. */
  hex(text: string, digits = text.length): this {
    this.reserve(digits / 2);
    for (let i = 0; i < digits; i += 2) {
      this.data[this.length++] =
        hexValue(text.charCodeAt(i)) * 16 + hexValue(text.charCodeAt(i + 1));
    }
    return this;
  }

  /** Starts again in the same memory, which overwrites earlier views. */
  reset(): this {
    this.length = 0;
    this.views ??= new Array<Uint8Array | undefined>(MAX_REUSED_VIEW + 1);
    return this;
  }

  view(): Uint8Array {
    if (!this.views || this.length > MAX_REUSED_VIEW) return this.data.subarray(0, this.length);
    return (this.views[this.length] ??= this.data.subarray(0, this.length));
  }

  private reserve(size: number): void {
    if (this.length + size <= this.data.length) return;
    const larger = new Uint8Array(Math.max(this.data.length * 2, this.length + size));
    larger.set(this.view());
    this.data = larger;
    this.views = null;
  }
}

const HEX_DIGITS = new TextEncoder().encode("0123456789abcdef");
const hashDigits = new Array<number>(64).fill(0);

export function toHex(bytes: Uint8Array, start = 0, end = bytes.length): string {
  // Built in one piece: a string grown by `+=` keeps its parts, at many times the size.
  const codes = end - start === 32 ? hashDigits : new Array<number>(2 * (end - start));
  for (let i = start, at = 0; i < end; i++) {
    const byte = bytes[i] ?? 0;
    codes[at++] = HEX_DIGITS[byte >> 4] ?? 0;
    codes[at++] = HEX_DIGITS[byte & 15] ?? 0;
  }
  return String.fromCharCode.apply(null, codes);
}

export function fromHex(text: string): Uint8Array {
  return new ByteWriter(text.length / 2).hex(text).view();
}
