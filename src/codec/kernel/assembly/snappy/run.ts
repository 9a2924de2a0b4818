// Finds the elements of a block that can serve, unchanged, in a block of only a part of its content.
import { length, offset, readElement } from "./element";

@unmanaged
export class Run {
  start: usize;
  end: usize;
  /** The positions in the block's content that the elements stand for. */
  from: usize;
  to: usize;
}

const run = changetype<Run>(memory.data(16, 4));

/** The last run of elements that lie within `from..to` and copy nothing from before it. They must be sound. */
export function findRun(start: usize, end: usize, from: usize, to: usize): Run {
  let at = start;
  let position: usize = 0;
  run.start = start;
  run.from = 0;
  while (at < end) {
    const size = readElement(at);
    if (position + length > to) break;
    at += size;
    if (position - offset < from) {
      run.start = at;
      run.from = position + length;
    }
    position += length;
  }
  run.end = at;
  run.to = position;
  return run;
}
