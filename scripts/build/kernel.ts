import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Step } from "./step.ts";

const SOURCES = "src/codec/kernel/assembly";
const OUTPUT = "build/kernel.wasm";
const CONSTANTS = "src/codec/generated/kernel.ts";

const FLAGS = [
  ...["--outFile", OUTPUT],
  ...["--optimizeLevel", "3", "--shrinkLevel", "0", "--noAssert"],
  ...["--runtime", "stub", "--use", "abort="],
  ...["--enable", "simd"],
  // Keeps function names, so that a profile can be read.
  "--debug",
];

/** TypeScript tools reject a decorator on a function, so the sources spell `@inline` as a comment. */
function readSource(name: string, folder: string): string | null {
  const path = resolve(folder, name);
  return existsSync(path) ? readFileSync(path, "utf8").replace(/^\/\/ @inline$/gm, "@inline") : null;
}

export const kernel: Step = {
  name: "kernel",
  inputs: [SOURCES],
  outputs: [OUTPUT, CONSTANTS],
  async run() {
    const { main } = await import("assemblyscript/asc");
    const { writeConstants } = await import("./kernel-constants.ts");
    // The compiler takes a class here, though its types say an instance.
    const options = { readFile: readSource, transforms: [writeConstants(`${SOURCES}/shared`, CONSTANTS) as never] };
    const { error, stderr } = await main([`${SOURCES}/index.ts`, ...FLAGS], options);
    if (error) throw new Error(`The kernel does not compile:\n${stderr.toString()}`);
  },
};
