import { utf8 } from "../model/bytes.ts";
import { checksumOf } from "./checksum.ts";

/** JSON as it is stored. */
export interface Sealed {
  json: string;
  checksum: number;
}

export function seal(value: unknown): Sealed {
  return sealText(JSON.stringify(value));
}

export function sealText(json: string): Sealed {
  return { json, checksum: checksumOf(utf8(json)) };
}

/** Nothing if the text is damaged. */
export function unseal<Value>({ json, checksum }: Sealed): Value | undefined {
  return checksumOf(utf8(json)) === checksum ? (JSON.parse(json) as Value) : undefined;
}
