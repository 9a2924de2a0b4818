import { readFileSync } from "node:fs";

export interface WorkerCode {
  script: string;
  kernel: Uint8Array;
}

export const SCRIPT_MODULE = "index.js";
export const KERNEL_MODULE = "kernel.wasm";

/** The built Worker, which lies beside the bundled command line. */
export function readWorkerCode(): WorkerCode {
  const read = (name: string) => readFileSync(new URL(`worker/${name}`, import.meta.url));
  return { script: read(SCRIPT_MODULE).toString(), kernel: read(KERNEL_MODULE) };
}
