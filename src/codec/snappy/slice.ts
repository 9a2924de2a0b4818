import { Run } from "../generated/kernel.ts";
import { kernelExports } from "../kernel/instance.ts";
import { copyOut, inKernelScope, type Span, spanOf, wordAt } from "../kernel/memory.ts";
import { blockOf, compressInKernel, elementsOf } from "./block.ts";

const kernel = kernelExports<{
  findRun(start: number, end: number, from: number, to: number): number;
}>();

/** A sound block, with what it decodes to in the kernel's memory. */
export interface Decoded {
  block: Uint8Array;
  content: Span;
}

/** A block of `part` of the content. Only its edges are compressed anew: the elements between them are kept. */
export function sliceBlock({ block, content }: Decoded, part: Span): Uint8Array {
  const runs = inKernelScope(() => {
    const { start, end } = spanOf(elementsOf(block));
    const found = kernel.findRun(start, end, part.start - content.start, part.end - content.start);
    const field = (name: keyof typeof Run) => wordAt(found + Run[name]);
    const [runStart, runEnd, from, to] = [field("start"), field("end"), field("from"), field("to")];
    if (runStart === runEnd) return compressInKernel(part);
    return [
      ...compressInKernel({ start: part.start, end: content.start + from }),
      copyOut(runStart, runEnd),
      ...compressInKernel({ start: content.start + to, end: part.end }),
    ];
  });
  return blockOf(part.end - part.start, runs);
}
