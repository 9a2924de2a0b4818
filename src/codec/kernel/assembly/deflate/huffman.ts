// Deflate's prefix codes (RFC 1951, 3.2.2). A code is a table for its short words, and for the rest the count of words
// of each length and the symbols in the order of their words.

const TABLE_BITS: u32 = 10;
const MAX_BITS: u32 = 15;
const COUNTS: usize = 2 << TABLE_BITS;
const SYMBOLS: usize = COUNTS + 2 * 16;
/** For `memory.data(CODE_SIZE, 2)`. */
export const CODE_SIZE = 2048 + 2 * 16 + 2 * 288;

/** What `lookUp` gives for bits that begin no word. Its symbol is past the end of every alphabet. */
const NO_WORD: u32 = (0xfff << 4) | 1;

/** For each length, the next word and the place of its symbol. */
const NEXT_WORD = memory.data(2 * 16, 2);
const NEXT_PLACE = memory.data(2 * 16, 2);

// @inline
function get(array: usize, index: u32): u32 {
  return <u32>load<u16>(array + ((<usize>index) << 1));
}

// @inline
function set(array: usize, index: u32, value: u32): void {
  store<u16>(array + ((<usize>index) << 1), value);
}

/** `lengths` has a byte for each of `count` symbols. False if they ask for more words than there are. */
export function buildCode(code: usize, lengths: usize, count: u32): bool {
  memory.fill(code, 0, SYMBOLS);
  for (let symbol: u32 = 0; symbol < count; symbol++) {
    const length = <u32>load<u8>(lengths + symbol);
    set(code + COUNTS, length, get(code + COUNTS, length) + 1);
  }
  for (let length: u32 = 1, word: u32 = 0, place: u32 = 0; length <= MAX_BITS; length++, word <<= 1) {
    set(NEXT_WORD, length, word);
    set(NEXT_PLACE, length, place);
    word += get(code + COUNTS, length);
    place += get(code + COUNTS, length);
    if (word > 1 << length) return false;
  }
  for (let symbol: u32 = 0; symbol < count; symbol++) {
    const length = <u32>load<u8>(lengths + symbol);
    if (length > 0) addWord(code, symbol, length);
  }
  return true;
}

// @inline
function addWord(code: usize, symbol: u32, length: u32): void {
  const word = get(NEXT_WORD, length);
  set(NEXT_WORD, length, word + 1);
  set(code + SYMBOLS, get(NEXT_PLACE, length), symbol);
  set(NEXT_PLACE, length, get(NEXT_PLACE, length) + 1);
  if (length > TABLE_BITS) return;
  // A word comes with its highest bit first.
  let reversed: u32 = 0;
  for (let bit: u32 = 0; bit < length; bit++) reversed = (reversed << 1) | ((word >> bit) & 1);
  for (let index = reversed; index < 1 << TABLE_BITS; index += 1 << length) set(code, index, (symbol << 4) | length);
}

/** The word that `bits` begin with: its symbol times 16, plus its length. */
// @inline
export function lookUp(code: usize, bits: u64): u32 {
  const found = get(code, <u32>bits & ((1 << TABLE_BITS) - 1));
  return found !== 0 ? found : lookUpLong(code, <u32>bits);
}

function lookUpLong(code: usize, bits: u32): u32 {
  // How far the bits so far are past the first word of their length.
  let past: u32 = 0;
  let place: u32 = 0;
  for (let length: u32 = 1; length <= MAX_BITS; length++) {
    past = (past << 1) | ((bits >> (length - 1)) & 1);
    const count = get(code + COUNTS, length);
    if (past < count) return (get(code + SYMBOLS, place + past) << 4) | length;
    past -= count;
    place += count;
  }
  return NO_WORD;
}
