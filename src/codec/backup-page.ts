// A page of a backup: the length of a JSON text, the text, and then the byte strings that it refers to, in order.
import { concatBytes, utf8 } from "../model/bytes.ts";

const LENGTH_BYTES = 4;

export function encodePage(page: unknown): Uint8Array {
  const attached: Uint8Array[] = [];
  const json = JSON.stringify(page, (_, value) => {
    if (typeof value === "number" && !Number.isFinite(value)) return { $number: String(value) };
    const bytes = value instanceof ArrayBuffer ? new Uint8Array(value) : value;
    if (!(bytes instanceof Uint8Array)) return value;
    attached.push(bytes);
    return { $bytes: bytes.length };
  });
  const [length, text] = [new Uint8Array(LENGTH_BYTES), utf8(json)];
  new DataView(length.buffer).setUint32(0, text.length);
  return concatBytes([length, text, ...attached]);
}

/** Each byte string gets its own buffer, since a call to an object copies the whole buffer behind a view. */
export function decodePage<Page>(bytes: Uint8Array): Page {
  let end = LENGTH_BYTES + new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getUint32(0);
  const page = JSON.parse(new TextDecoder().decode(bytes.subarray(LENGTH_BYTES, end)), (_, value) => {
    if (typeof value?.$number === "string") return Number(value.$number);
    if (typeof value?.$bytes !== "number") return value;
    end += value.$bytes;
    return new Uint8Array(bytes.subarray(end - value.$bytes, end));
  });
  if (end !== bytes.length) throw new RangeError("its length is wrong");
  return page;
}
