import { sha1 } from "@noble/hashes/legacy.js";
import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";
import { concatBytes, utf8 } from "../../model/bytes.ts";

/** The version 5 UUID of `name` within the UUID `namespace`. */
export function derivedUuid(namespace: string, name: string): string {
  const bytes = sha1(concatBytes([hexToBytes(namespace.replaceAll("-", "")), utf8(name)]));
  bytes[6] = ((bytes[6] ?? 0) & 0x0f) | 0x50;
  bytes[8] = ((bytes[8] ?? 0) & 0x3f) | 0x80;
  return bytesToHex(bytes).replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
}
