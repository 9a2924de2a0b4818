// Hashes JSON as Go's `json.Marshal` would write it: no space between tokens, and five characters escaped. Escaping can
// make a payload six times longer, so that form is hashed as it is made and never held whole.
import { md5Add, md5Begin, md5End, md5Store } from "../md5";

const SPACE: u32 = 0x20;
const QUOTE: u32 = 0x22;
const BACKSLASH: u32 = 0x5c;
const LESS_THAN: u32 = 0x3c;
const GREATER_THAN: u32 = 0x3e;
const AMPERSAND: u32 = 0x26;
const LINE_SEPARATOR: u32 = 0x2028;
/** In UTF-8 that character is E2 80 A8, and the paragraph separator after it is E2 80 A9. */
const SEPARATOR_LEAD: u32 = 0xe2;
const SEPARATOR_REST: u32 = 0xa880;
const PARAGRAPH_BIT: u32 = 0x100;

const ESCAPE_LENGTH: usize = 6;
const PENDING_FULL: usize = 1024;
const PENDING = memory.data(<i32>(PENDING_FULL + ESCAPE_LENGTH), 8);

let pending: usize = 0;
let hashed: usize = 0;
let inString = false;
let escaped = false;

export function beginChecksum(): void {
  md5Begin();
  pending = 0;
  hashed = 0;
  inString = false;
  escaped = false;
}

/** Takes `wanted` of `length` bytes of valid JSON, or two more to finish a separator, and returns how many. */
export function addToChecksum(start: usize, length: usize, wanted: usize): usize {
  let at: usize = 0;
  for (; at < wanted; at++) {
    const byte = <u32>load<u8>(start + at);
    if (byte <= SPACE && !inString) continue;
    if (byte === QUOTE && !escaped) inString = !inString;
    escaped = byte === BACKSLASH && !escaped;
    if (byte === LESS_THAN || byte === GREATER_THAN || byte === AMPERSAND) {
      putEscape(byte);
    } else if (byte === SEPARATOR_LEAD && at + 2 < length && isSeparatorRest(start + at + 1)) {
      at += 2;
      putEscape(LINE_SEPARATOR + (load<u8>(start + at) & 1));
    } else {
      put(byte);
    }
    if (pending >= PENDING_FULL) hashPending();
  }
  return at;
}

/** Returns the address of the digest's 16 bytes, which last until the next checksum. */
export function endChecksum(): usize {
  md5End(PENDING, pending, hashed + pending);
  md5Store(PENDING);
  return PENDING;
}

function isSeparatorRest(address: usize): bool {
  return (<u32>load<u16>(address) & ~PARAGRAPH_BIT) === SEPARATOR_REST;
}

function put(byte: u32): void {
  store<u8>(PENDING + pending++, byte);
}

function putEscape(character: u32): void {
  put(BACKSLASH);
  put(<u32>"u".charCodeAt(0));
  for (let shift = 12; shift >= 0; shift -= 4) {
    put(<u32>"0123456789abcdef".charCodeAt((character >> shift) & 15));
  }
}

function hashPending(): void {
  const rest = md5Add(PENDING, pending);
  memory.copy(PENDING, PENDING + pending - rest, rest);
  hashed += pending - rest;
  pending = rest;
}
