// Just enough of Cap'n Proto's encoding (capnproto.org/encoding.html) to hand workerd its configuration on a pipe.
// workerd reads its text format only from a file, and this configuration holds secrets.

/** What a pointer can lead to: text, bytes, a struct, or a list of texts or of structs. */
export type Value = string | Uint8Array | Struct | readonly string[] | readonly Struct[];

export interface Struct {
  /** The first data word, as four 16-bit parts. No struct that the relay writes has a second. */
  data?: readonly number[];
  /** By position in the pointer section. One that is left out has its default. */
  pointers: Readonly<Record<number, Value | undefined>>;
}

const WORD = 8;
const STRUCT_POINTER = 0;
const LIST_POINTER = 1;
const ELEMENT = { byte: 2, pointer: 6, struct: 7 };

/** A message of one segment, with its header. */
export function encodeMessage(root: Struct): Uint8Array {
  const segment = new Segment();
  segment.write(segment.allocate(1), root);
  const header = Buffer.alloc(WORD);
  header.writeUInt32LE(segment.words, 4);
  return Buffer.concat([header, segment.bytes.subarray(0, segment.words * WORD)]);
}

function pointerCount(struct: Struct): number {
  return Math.max(-1, ...Object.keys(struct.pointers).map(Number)) + 1;
}

/** Positions are in words. */
class Segment {
  bytes = Buffer.alloc(4096);
  words = 0;

  allocate(words: number): number {
    const start = this.words;
    this.words += words;
    if (this.words * WORD > this.bytes.length) this.bytes = Buffer.concat([this.bytes], this.words * WORD * 2);
    return start;
  }

  /** Appends `value`, and writes the pointer to it at `at`. */
  write(at: number, value: Value): void {
    if (typeof value === "string") this.writeBytes(at, Buffer.from(`${value}\0`));
    else if (value instanceof Uint8Array) this.writeBytes(at, value);
    else if ("pointers" in value) this.writeStruct(at, value);
    else if (typeof value[0] === "string") this.writeTexts(at, value as string[]);
    else if (value.length > 0) this.writeStructs(at, value as Struct[]);
  }

  private writeBytes(at: number, bytes: Uint8Array): void {
    const start = this.allocate(Math.ceil(bytes.length / WORD));
    this.bytes.set(bytes, start * WORD);
    this.pointToList(at, start, ELEMENT.byte, bytes.length);
  }

  private writeTexts(at: number, texts: string[]): void {
    const start = this.allocate(texts.length);
    this.pointToList(at, start, ELEMENT.pointer, texts.length);
    for (const [index, text] of texts.entries()) this.write(start + index, text);
  }

  private writeStruct(at: number, struct: Struct): void {
    const pointers = pointerCount(struct);
    const start = this.allocate(1 + pointers);
    this.writeStructWord(at, start - at - 1, pointers);
    this.fill(start, struct);
  }

  private writeStructs(at: number, structs: Struct[]): void {
    const pointers = structs.reduce((most, struct) => Math.max(most, pointerCount(struct)), 0);
    const words = structs.length * (1 + pointers);
    const tag = this.allocate(1 + words);
    this.pointToList(at, tag, ELEMENT.struct, words);
    // A list's tag has the shape of a struct pointer, with the element count in place of the offset.
    this.writeStructWord(tag, structs.length, pointers);
    for (const [index, struct] of structs.entries()) this.fill(tag + 1 + index * (1 + pointers), struct);
  }

  private fill(start: number, { data = [], pointers }: Struct): void {
    for (const [index, part] of data.entries()) this.bytes.writeUInt16LE(part, start * WORD + index * 2);
    for (const [index, value] of Object.entries(pointers)) {
      if (value !== undefined) this.write(start + 1 + Number(index), value);
    }
  }

  private writeStructWord(at: number, offset: number, pointers: number): void {
    this.bytes.writeUInt32LE(offset * 4 + STRUCT_POINTER, at * WORD);
    this.bytes.writeUInt16LE(1, at * WORD + 4);
    this.bytes.writeUInt16LE(pointers, at * WORD + 6);
  }

  private pointToList(at: number, start: number, element: number, length: number): void {
    this.bytes.writeUInt32LE((start - at - 1) * 4 + LIST_POINTER, at * WORD);
    this.bytes.writeUInt32LE(length * 8 + element, at * WORD + 4);
  }
}
