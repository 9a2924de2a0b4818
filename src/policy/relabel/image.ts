import { allocate, kernelBytes, kernelWords } from "../../codec/kernel/memory.ts";
import { utf8 } from "../../model/bytes.ts";

/** A word as it is, the address of a kernel `Text`, or the address of another record. */
export type Field = number | string | Field[];

export function list(items: readonly Field[]): Field[] {
  return [items.length, ...items];
}

/** Linked records laid out flat, to be copied to any address in the kernel. */
export interface Image {
  bytes: Uint8Array;
  /** The indexes of the words that are offsets into `bytes`. */
  links: Uint32Array;
}

/** The root record comes first. */
export function layOut(root: Field[]): Image {
  const bytes: number[] = [];
  const links: number[] = [];

  function place(field: string | Field[]): number {
    const start = bytes.length;
    if (typeof field === "string") {
      placeText(utf8(field));
      return start;
    }
    bytes.length += field.length * 4;
    field.forEach((member, index) => {
      const at = start + index * 4;
      const word = typeof member === "number" ? member : place(member);
      if (typeof member !== "number") links.push(at / 4);
      for (let byte = 0; byte < 4; byte++) bytes[at + byte] = word >>> (8 * byte);
    });
    return start;
  }

  function placeText(text: Uint8Array): void {
    let length = text.length;
    for (; length >= 0x80; length >>>= 7) bytes.push(length | 0x80);
    bytes.push(length);
    for (const byte of text) bytes.push(byte);
    while (bytes.length % 4 !== 0) bytes.push(0);
  }

  place(root);
  return { bytes: Uint8Array.from(bytes), links: Uint32Array.from(links) };
}

/** The root record's address. The copy lasts until the enclosing kernel scope ends. */
export function loadImage({ bytes, links }: Image): number {
  const base = allocate(bytes.length);
  kernelBytes().set(bytes, base);
  const words = kernelWords().subarray(base / 4);
  for (const link of links) words[link] = (words[link] ?? 0) + base;
  return base;
}
