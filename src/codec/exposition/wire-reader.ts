const VARINT = 0;
const FIXED_64 = 1;
const DELIMITED = 2;

/** Steps through the fields of protobuf that the kernel has already validated, without making an object for any. */
export class WireReader {
  /** The current field. */
  tag = 0;
  start = 0;
  end = 0;
  /** Its value, if it is a varint: exact up to 2^53, and above 2^63 for a negative int64. */
  value = 0;
  private limit: number;

  constructor(readonly bytes: Uint8Array) {
    this.limit = bytes.length;
  }

  /** Starts over, on the message that is the current field of `outer`. */
  enter(outer: WireReader): this {
    this.end = outer.start;
    this.limit = outer.end;
    return this;
  }

  next(): boolean {
    if (this.end >= this.limit) return false;
    this.tag = this.varint();
    const wireType = this.tag & 7;
    if (wireType === VARINT || wireType === DELIMITED) this.value = this.varint();
    this.start = this.end;
    if (wireType === DELIMITED) this.end += this.value;
    else if (wireType !== VARINT) this.end += wireType === FIXED_64 ? 8 : 4;
    return true;
  }

  private varint(): number {
    const byte = this.bytes[this.end++] as number;
    return byte < 0x80 ? byte : this.longVarint(byte);
  }

  private longVarint(first: number): number {
    let byte = first;
    let value = byte & 0x7f;
    for (let scale = 0x80; byte > 0x7f; scale *= 0x80) {
      byte = this.bytes[this.end++] as number;
      value += (byte & 0x7f) * scale;
    }
    return value;
  }
}
