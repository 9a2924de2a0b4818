// The kernel's only allocator: a stack that JavaScript unwinds when a scope ends. Fresh memory holds what earlier
// requests left there, so nothing may be read before it is written, except by a wide load whose excess is ignored.
import { Fault, fail } from "./fault";

/** Memory always extends this far past the last allocation, so a wide load never traps, even after a short length. */
export const SLACK: usize = 256;

const PAGE_BITS = 16;
const GROWTH_PAGES = 16;

let top: usize = (__heap_base + 15) & ~15;
let end: usize = 0;
let ceiling: usize = 0;

export function setCeiling(bytes: usize): void {
  ceiling = bytes;
}

export function arenaTop(): usize {
  return top;
}

/** Frees everything at and above `mark`, or claims what was written up to it after `ensureRoom`. */
export function setArenaTop(mark: usize): void {
  top = (mark + 7) & ~7;
}

// @inline
export function allocate(size: usize): usize {
  const start = top;
  ensureRoom(start, size);
  top = (start + size + 7) & ~7;
  return start;
}

export function allocateZeroed(size: usize): usize {
  const start = allocate(size);
  memory.fill(start, 0, size);
  return start;
}

/** For an array of unknown length that grows at the top of the arena. */
// @inline
export function ensureRoom(start: usize, size: usize): void {
  const needed = <u64>start + <u64>size + <u64>SLACK;
  if (needed > <u64>end) grow(needed);
}

function grow(needed: u64): void {
  if (needed > <u64>ceiling) fail(Fault.OutOfMemory, <u32>ceiling);
  const pages = min(<i32>(needed >> PAGE_BITS) + GROWTH_PAGES, <i32>((ceiling + 0xffff) >> PAGE_BITS));
  if (pages > memory.size() && memory.grow(pages - memory.size()) < 0) fail(Fault.OutOfMemory, <u32>ceiling);
  end = (<usize>memory.size()) << PAGE_BITS;
}
