/** Input that breaks its format. The message says where and why. */
export class FormatError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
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

  rest(): Uint8Array {
    return this.bytes(this.remaining);
  }

  expectEnd(): void {
    if (this.remaining > 0) this.fail(`expected the end, found ${this.remaining} more bytes`);
  }

  private advance(size: number): number {
    if (size > this.remaining) this.fail(`expected ${size} more bytes, found ${this.remaining}`);
    this.offset += size;
    return this.offset - size;
  }
}

/** The counterpart of ByteReader. It grows as needed. */
export class ByteWriter {
  length = 0;
  private data: Uint8Array;

  constructor(capacity = 64) {
    this.data = new Uint8Array(capacity);
  }

  u8(value: number): this {
    this.reserve(1);
    this.data[this.length++] = value;
    return this;
  }

  u16(value: number): this {
    return this.uint(value, 2);
  }

  u32(value: number): this {
    return this.uint(value, 4);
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

  /** One byte for each character, which must be below 256. */
  latin1(text: string): this {
    this.reserve(text.length);
    for (let i = 0; i < text.length; i++) this.data[this.length++] = text.charCodeAt(i);
    return this;
  }

  /** The caller has checked that `text` is lower-case hexadecimal. */
  hex(text: string): this {
    const digit = (at: number): number => (text.charCodeAt(at) - 48) % 39;
    for (let i = 0; i < text.length; i += 2) this.u8(digit(i) * 16 + digit(i + 1));
    return this;
  }

  /** Starts again in the same memory, which overwrites earlier views. */
  reset(): this {
    this.length = 0;
    return this;
  }

  view(): Uint8Array {
    return this.data.subarray(0, this.length);
  }

  private reserve(size: number): void {
    if (this.length + size <= this.data.length) return;
    const larger = new Uint8Array(Math.max(this.data.length * 2, this.length + size));
    larger.set(this.view());
    this.data = larger;
  }
}

const HEX_DIGITS = new TextEncoder().encode("0123456789abcdef");

export function toHex(bytes: Uint8Array): string {
  // Built in one piece: a string grown by `+=` keeps its parts, at many times the size.
  const codes = new Array<number>(bytes.length * 2);
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i] ?? 0;
    codes[2 * i] = HEX_DIGITS[byte >> 4] ?? 0;
    codes[2 * i + 1] = HEX_DIGITS[byte & 15] ?? 0;
  }
  return String.fromCharCode(...codes);
}

export function fromHex(text: string): Uint8Array {
  return new ByteWriter(text.length / 2).hex(text).view();
}
