import { pageTooLarge } from "../kernel/faults.ts";

const double = new DataView(new ArrayBuffer(8));
const doubleBytes = new Uint8Array(double.buffer);

/** Below this length a loop is quicker than making a view for `set`. */
const SHORT_COPY = 48;

/** A growing buffer. Views of `bytes` die at the next write. */
export class ByteWriter {
  bytes = new Uint8Array(64);
  length = 0;

  constructor(private readonly maxBytes = Number.POSITIVE_INFINITY) {}

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  copy(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    const { bytes, length } = this;
    if (end - start > SHORT_COPY) bytes.set(source.subarray(start, end), length);
    else for (let from = start, to = length; from < end; from++, to++) bytes[to] = source[from] as number;
    this.length += end - start;
  }

  ascii(text: string): void {
    this.reserve(text.length);
    for (let i = 0; i < text.length; i++) this.bytes[this.length++] = text.charCodeAt(i);
  }

  /** Protobuf's int64, for any safe integer. */
  varint(value: number): void {
    let low = value >>> 0;
    let high = Math.floor(value / 2 ** 32) >>> 0;
    while (high !== 0 || low > 0x7f) {
      this.byte((low & 0x7f) | 0x80);
      low = ((low >>> 7) | (high << 25)) >>> 0;
      high >>>= 7;
    }
    this.byte(low);
  }

  double(value: number): void {
    double.setFloat64(0, value, true);
    this.copy(doubleBytes);
  }

  view(start = 0, end = this.length): Uint8Array {
    return this.bytes.subarray(start, end);
  }

  /** Makes room for `count` more bytes. */
  reserve(count: number): void {
    const needed = this.length + count;
    if (needed <= this.bytes.length) return;
    if (needed > this.maxBytes) throw pageTooLarge(this.maxBytes);
    const grown = new Uint8Array(Math.min(this.maxBytes, Math.max(needed, 2 * this.bytes.length)));
    grown.set(this.view());
    this.bytes = grown;
  }
}

export function varintSize(value: number): number {
  if (value < 0) return 10;
  let size = 1;
  for (let bound = 0x80; value >= bound; bound *= 0x80) size++;
  return size;
}

/** The size of a length-delimited field with a one-byte tag. */
export function fieldSize(length: number): number {
  return 1 + varintSize(length) + length;
}
