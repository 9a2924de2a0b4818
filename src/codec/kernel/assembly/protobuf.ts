import { Fault, fail } from "./fault";

export const VARINT: u32 = 0;
export const FIXED64: u32 = 1;
export const BYTES: u32 = 2;
const FIXED32: u32 = 5;

/** Walks the fields of one message, checking every bound. Broken framing stops the whole operation. */
@unmanaged
export class Reader {
  at: usize;
  end: usize;
  /** The field number times eight, plus the wire type. */
  tag: u32;
  /** Where the current field starts. */
  field: usize;
  /** The address after the tag: for a string, its `Text`. */
  text: usize;
  /** Where the content of a length-delimited field starts. It ends at `at`. */
  content: usize;
  /** A varint, or the bits of a double. */
  value: u64;

  open(start: usize, end: usize): Reader {
    this.at = start;
    this.end = end;
    return this;
  }

  /** Opens the length-delimited field that `outer` stands on. */
  enter(outer: Reader): Reader {
    return this.open(outer.content, outer.at);
  }

  next(): bool {
    if (this.at >= this.end) return false;
    this.field = this.at;
    const tag = this.varint();
    if (tag < 8 || tag > <u64>u32.MAX_VALUE) this.malformed();
    this.tag = <u32>tag;
    this.text = this.at;
    this.readValue(<u32>tag & 7);
    return true;
  }

  /** As `next`, but quicker for a length-delimited field with a short tag and under 16 KiB. */
  @inline
  nextEntry(): bool {
    const at = this.at;
    const head = load<u32>(at);
    const long = (head >> 15) & 1;
    const content = at + 2 + <usize>long;
    const after = content + <usize>(((head >> 8) & 0x7f) | (((head >> 9) & 0x7f80) * long));
    if ((head & 0x87) !== BYTES || (head & 0x78) === 0 || (head & 0x808000) === 0x808000 || after > this.end) {
      return this.next();
    }
    this.tag = head & 0xff;
    this.field = at;
    this.text = at + 1;
    this.content = content;
    this.at = after;
    return true;
  }

  @inline
  varint(): u64 {
    const at = this.at;
    const first = <u64>load<u8>(at);
    if (first >= 0x80 || at >= this.end) return this.longVarint();
    this.at = at + 1;
    return first;
  }

  /** Call on a field that matched no expected tag: one of `known` (a bit for each number) has the wrong wire type. */
  skipUnknown(known: u32): void {
    const number = this.tag >> 3;
    if (number < 32 && (known >> number) & 1) this.malformed();
  }

  malformed(): void {
    fail(Fault.MalformedProtobuf, <u32>this.field);
  }

  @inline
  readValue(wireType: u32): void {
    if (wireType === BYTES) this.take(this.varint());
    else if (wireType === VARINT) this.value = this.varint();
    else if (wireType === FIXED64) {
      this.take(8);
      this.value = load<u64>(this.content);
    } else if (wireType === FIXED32) this.take(4);
    else this.malformed();
  }

  @inline
  private take(length: u64): void {
    const at = this.at;
    if (length > <u64>(this.end - at)) this.malformed();
    this.content = at;
    this.at = at + <usize>length;
  }

  private longVarint(): u64 {
    let value: u64 = 0;
    let at = this.at;
    for (let shift: u64 = 0; shift < 64 && at < this.end; shift += 7) {
      const byte = <u64>load<u8>(at++);
      value |= (byte & 0x7f) << shift;
      if (byte >= 0x80) continue;
      if (shift === 63 && byte > 1) break;
      this.at = at;
      return value;
    }
    this.malformed();
    return 0;
  }
}

/** For `memory.data(READER_SIZE, 8)`: a reader that one function owns. */
export const READER_SIZE = 32;

/** Walks a repeated number, which may come packed, in several packs, or a field at a time. */
@unmanaged
export class Numbers {
  fields: Reader;
  pack: Reader;
  /** The tag of a value that is not packed. */
  tag: u32;
  value: u64;

  open(start: usize, end: usize, tag: u32): Numbers {
    this.fields = changetype<Reader>(changetype<usize>(this) + 32).open(start, end);
    this.pack = changetype<Reader>(changetype<usize>(this) + 32 + READER_SIZE).open(0, 0);
    this.tag = tag;
    return this;
  }

  next(): bool {
    const fields = this.fields;
    while (this.pack.at >= this.pack.end) {
      if (!fields.next()) return false;
      this.value = fields.value;
      if (fields.tag === this.tag) return true;
      if (fields.tag === packed(this.tag)) this.pack.enter(fields).field = fields.field;
    }
    this.pack.readValue(this.tag & 7);
    this.value = this.pack.value;
    return true;
  }
}

/** For `memory.data(NUMBERS_SIZE, 8)`. It includes both readers. */
export const NUMBERS_SIZE = 96;

// @inline
export function packed(tag: u32): u32 {
  return (tag & ~7) | BYTES;
}
