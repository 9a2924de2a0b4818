import { allocate, inKernelScope, kernelBytes } from "../../src/codec/kernel/memory.ts";

const SOILED_BYTES = 1024 * 1024;

/** Fills the kernel's free memory, as an earlier request would have. No result may depend on what is there. */
export function soilKernel(byte: number): void {
  inKernelScope(() => {
    const start = allocate(SOILED_BYTES);
    kernelBytes().fill(byte, start, start + SOILED_BYTES);
  });
}
