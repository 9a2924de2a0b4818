export const TAB = 0x09;
export const NEWLINE = 0x0a;
export const RETURN = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const HASH = 0x23;
export const COMMA = 0x2c;
export const ZERO = 0x30;
export const EQUALS = 0x3d;
export const BACKSLASH = 0x5c;
export const LETTER_N = 0x6e;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;

/** By byte, where it may stand in a name that has no quotes. */
export type NameSyntax = Uint8Array;
const LATER = 1;
const ANYWHERE = 2;

function nameSyntax(initial: RegExp): NameSyntax {
  return Uint8Array.from({ length: 256 }, (_, byte) => {
    const character = String.fromCharCode(byte);
    if (initial.test(character)) return ANYWHERE;
    return /\d/.test(character) ? LATER : 0;
  });
}

export const LABEL_NAME = nameSyntax(/[a-zA-Z_]/);
export const METRIC_NAME = nameSyntax(/[a-zA-Z_:]/);

/** Where the name that begins at `start` ends; `start` itself if none begins there. */
export function endOfName(syntax: NameSyntax, bytes: Uint8Array, start: number, limit: number): number {
  if (start >= limit || syntax[bytes[start] as number] !== ANYWHERE) return start;
  let end = start + 1;
  while (end < limit && syntax[bytes[end] as number] !== 0) end++;
  return end;
}

export function spells(bytes: Uint8Array, start: number, end: number, ascii: string): boolean {
  if (end - start !== ascii.length) return false;
  for (let i = 0; i < ascii.length; i++) if (bytes[start + i] !== ascii.charCodeAt(i)) return false;
  return true;
}
