// All output stays in one piece and serves as the window, so the size that a frame asks for allocates nothing.
import { allocate, arenaTop, ensureRoom, SLACK } from "../arena";
import { Fault, fail } from "../fault";
import { bitsAt, check } from "./bits";
import { checksum } from "./checksum";
import { forgetTree } from "./huffman";
import { MAX_BLOCK, readLiterals } from "./literals";
import { forgetSequences, runSequences } from "./sequences";

const FRAME_MAGIC: u32 = 0xfd2fb528;
/** Without its last four bits. */
const SKIPPABLE_MAGIC: u32 = 0x184d2a5;

const SINGLE_SEGMENT: u32 = 0x20;
const RESERVED: u32 = 0x08;
const HAS_CHECKSUM: u32 = 0x04;

const RAW: u32 = 0;
const REPEATED: u32 = 1;
const COMPRESSED: u32 = 2;

const UNDECLARED = u64.MAX_VALUE;

let at: usize = 0;
let end: usize = 0;
let out: usize = 0;
let to: usize = 0;
let maxLength: usize = 0;
let literalRoom: usize = 0;

/** Decodes to the top of the arena without claiming it: the result lasts until the next allocation. */
export function decompressFrames(start: usize, length: usize, limit: usize): usize {
  at = start;
  end = start + length;
  maxLength = limit;
  literalRoom = allocate(MAX_BLOCK + SLACK);
  out = arenaTop();
  to = out;
  while (at < end) {
    const magic = load<u32>(take(4));
    if (magic === FRAME_MAGIC) readFrame();
    else if (magic >> 4 === SKIPPABLE_MAGIC) take(load<u32>(take(4)));
    else check(false);
  }
  return to;
}

function take(size: usize): usize {
  check(size <= end - at);
  at += size;
  return at - size;
}

function takeNumber(size: usize): u64 {
  const word = load<u64>(take(size));
  return size === 8 ? word : word & (((<u64>1) << (8 * <u64>size)) - 1);
}

function readFrame(): void {
  const flags = <u32>takeNumber(1);
  const declared = readHeader(flags);
  if (declared !== UNDECLARED && declared > <u64>(maxLength - (to - out))) fail(Fault.ZstdTooLarge, <u32>maxLength);
  const history = to;
  forgetTree();
  forgetSequences();
  while (!readBlock(history)) {}
  check(declared === UNDECLARED || declared === <u64>(to - history));
  if (flags & HAS_CHECKSUM) check(load<u32>(take(4)) === checksum(history, to));
}

/** Returns the size of the content. */
function readHeader(flags: u32): u64 {
  check((flags & RESERVED) === 0);
  if ((flags & SINGLE_SEGMENT) === 0) take(1);
  if (takeNumber((1 << (flags & 3)) >> 1) !== 0) fail(Fault.ZstdDictionary, 0);
  const form = flags >> 6;
  if (form === 0 && (flags & SINGLE_SEGMENT) === 0) return UNDECLARED;
  return takeNumber(1 << form) + (form === 1 ? 256 : 0);
}

/** Returns whether it is the last of its frame. */
function readBlock(history: usize): bool {
  const head = take(3);
  const kind = bitsAt(head, 1, 2);
  const size = <usize>bitsAt(head, 3, 21);
  check(size <= MAX_BLOCK && kind <= COMPRESSED);
  const content = take(kind === REPEATED ? 1 : size);
  ensureRoom(to, MAX_BLOCK);
  if (kind === RAW) memory.copy(to, content, size);
  else if (kind === REPEATED) memory.fill(to, load<u8>(content), size);
  to =
    kind === COMPRESSED
      ? runSequences(readLiterals(content, at, literalRoom), at, history, to, to + MAX_BLOCK)
      : to + size;
  if (to - out > maxLength) fail(Fault.ZstdTooLarge, <u32>maxLength);
  return bitsAt(head, 0, 1) !== 0;
}
