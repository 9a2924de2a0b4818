import { RelayError } from "../../model/error.ts";
import { printable } from "../../model/text.ts";

const NEWLINE = 0x0a;

/** What people write that is not JSON, known by the text at the fault. */
const HABITS: [RegExp, string][] = [
  [/^$/, "the text is empty or cut short"],
  [/^(\/[/*]|#)/, "JSON has no comments"],
  [/^['‘’“”„]/, 'strings take plain double quotes (")'],
  [/^[\u00a0\u2000-\u200b\u202f\ufeff]/, "replace this no-break or invisible space with a plain one"],
  [/^(NaN|-?Infinity|None|True|False|undefined)/, "the only bare words are true, false and null"],
  [/^```/, "remove the Markdown fence"],
];

export function jsonFault(bytes: Uint8Array, offset: number, expected: string): RelayError {
  const found = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true }).decode(bytes.subarray(offset, offset + 16));
  const habit = HABITS.find(([pattern]) => pattern.test(found))?.[1];
  const shown = found === "" ? "the end" : `\`${printable(found.replace(/(?<=.)[\r\n].*/s, ""))}\``;
  const message = `invalid JSON at ${placeOf(bytes, offset)}: expected ${expected}, found ${shown}`;
  return new RelayError("invalid", habit ? `${message}; ${habit}` : message);
}

export function placeOf(bytes: Uint8Array, offset: number): string {
  let line = 1;
  let lineStart = 0;
  for (let i = 0; i < offset; i++) {
    if (bytes[i] !== NEWLINE) continue;
    line++;
    lineStart = i + 1;
  }
  return `line ${line}, column ${offset - lineStart + 1}`;
}
