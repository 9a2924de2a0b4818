import { type BuildOptions, build, type Plugin } from "esbuild";
import { inlineWasm } from "./inline-wasm.ts";
import { PROGRAMS } from "./programs.ts";
import type { Step } from "./step.ts";

const wasm: Plugin = {
  name: "inline-wasm",
  setup(bundler) {
    bundler.onLoad({ filter: /\.wasm$/ }, ({ path }) => ({ contents: inlineWasm(path) }));
  },
};

// Bundled CommonJS libraries call `require` for Node's own modules.
const PROGRAM_BANNER = `#!/usr/bin/env node
import { createRequire as createBundleRequire } from "node:module";
const require = createBundleRequire(import.meta.url);`;

/** Bundles a Node program with the kernel inside it. */
export async function bundleProgram(entry: string, outfile: string, options: BuildOptions = {}): Promise<void> {
  await build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    external: ["workerd"],
    banner: { js: PROGRAM_BANNER },
    plugins: [wasm],
    ...options,
  });
}

export const cli: Step = {
  name: "cli",
  inputs: ["src"],
  outputs: ["dist/cli.js"],
  run: () => bundleProgram(PROGRAMS.cli, "dist/cli.js"),
};
