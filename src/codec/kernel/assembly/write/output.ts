// Compresses a message as it is written, so the whole of it never lies in memory.
import { allocate, SLACK } from "../arena";
import { compressElements, compressedBound, FRAGMENT } from "../snappy/compress";

/** JavaScript copies this run of Snappy elements. */
export declare function takeElements(start: usize, end: usize): void;

const RAW_SIZE: usize = 2 * FRAGMENT + 8192;
const PACKED_SIZE: usize = 8 * FRAGMENT;

let raw: usize = 0;
let rawEnd: usize = 0;
let cursor: usize = 0;
let packed: usize = 0;
let packedCursor: usize = 0;
let compressedLength: usize = 0;

export function openOutput(): void {
  allocateRaw(RAW_SIZE);
  cursor = raw;
  packed = allocate(PACKED_SIZE);
  packedCursor = packed;
  compressedLength = 0;
}

/** Where to write up to `size` bytes, and then `commit`. Wide copies may pass them. */
// @inline
export function reserve(size: usize): usize {
  if (cursor + size > rawEnd) makeRoom(size);
  return cursor;
}

// @inline
export function commit(end: usize): void {
  cursor = end;
}

/** Hands over all that was written since the last flush, and returns its length. */
export function flush(): usize {
  compress(cursor);
  handOver();
  const length = compressedLength;
  compressedLength = 0;
  cursor = raw;
  return length;
}

function makeRoom(size: usize): void {
  const rest = (cursor - raw) % FRAGMENT;
  const restStart = cursor - rest;
  compress(restStart);
  if (raw + rest + size > rawEnd) allocateRaw(max(size + FRAGMENT, 2 * (rawEnd - raw)));
  memory.copy(raw, restStart, rest);
  cursor = raw + rest;
}

function allocateRaw(size: usize): void {
  raw = allocate(size + SLACK);
  rawEnd = raw + size;
}

function compress(end: usize): void {
  for (let at = raw; at < end; at += FRAGMENT) {
    if (packedCursor + compressedBound(FRAGMENT) > packed + PACKED_SIZE) handOver();
    packedCursor = compressElements(at, min(at + FRAGMENT, end), packedCursor);
  }
  compressedLength += end - raw;
}

function handOver(): void {
  if (packedCursor > packed) takeElements(packed, packedCursor);
  packedCursor = packed;
}
