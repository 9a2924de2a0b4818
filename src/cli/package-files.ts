import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export interface WorkerCode {
  script: string;
  kernel: Uint8Array;
}

export const SCRIPT_MODULE = "index.js";
export const KERNEL_MODULE = "kernel.wasm";

/** The checkout or the installed package. This code runs as its dist/cli.js. */
export const PACKAGE_FOLDER = fileURLToPath(new URL("..", import.meta.url));

export function readWorkerCode(): WorkerCode {
  const read = (name: string) => readFileSync(join(PACKAGE_FOLDER, "dist/worker", name));
  return { script: read(SCRIPT_MODULE).toString(), kernel: read(KERNEL_MODULE) };
}
