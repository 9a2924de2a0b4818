import { isAscii } from "./bytes";

// @inline
export function isUtf8(start: usize, end: usize): bool {
  return isAscii(start, end) || isMultibyteUtf8(start, end);
}

function isMultibyteUtf8(start: usize, end: usize): bool {
  let at = start;
  while (at < end) {
    const size = characterSize(at);
    if (size === 0) return false;
    at += size;
  }
  return at === end;
}

/** Zero for a stray byte, an overlong form, a surrogate, or a code point past U+10FFFF. */
function characterSize(at: usize): usize {
  const bytes = load<u32>(at);
  const lead = bytes & 0xff;
  const second = (bytes >> 8) & 0xff;
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  if (lead < 0xe0) return (bytes & 0xc000) === 0x8000 ? 2 : 0;
  if ((lead === 0xe0 && second < 0xa0) || (lead === 0xed && second > 0x9f)) return 0;
  if (lead < 0xf0) return (bytes & 0xc0c000) === 0x808000 ? 3 : 0;
  if ((lead === 0xf0 && second < 0x90) || (lead === 0xf4 && second > 0x8f)) return 0;
  return (bytes & 0xc0c0c000) === 0x80808000 ? 4 : 0;
}
