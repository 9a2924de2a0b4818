import { copyFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build, type Plugin } from "esbuild";
import { PROGRAMS } from "./programs.ts";
import type { Step } from "./step.ts";

/** Leaves the kernel and the configuration as modules beside the bundle, where each runtime supplies them. */
export const sideModules: Plugin = {
  name: "side-modules",
  setup(bundler) {
    bundler.onResolve({ filter: /(\.wasm|relay-config\.txt)$/ }, ({ path }) => ({
      path: `./${basename(path)}`,
      external: true,
    }));
  },
};

export async function bundleWorker(folder: string, plugins: Plugin[] = []): Promise<void> {
  await build({
    entryPoints: [PROGRAMS.worker],
    outfile: join(folder, "index.js"),
    bundle: true,
    format: "esm",
    target: "es2023",
    conditions: ["workerd", "worker"],
    external: ["cloudflare:workers", "node:zlib"],
    minifySyntax: true,
    minifyWhitespace: true,
    plugins: [sideModules, ...plugins],
  });
  copyFileSync("build/kernel.wasm", join(folder, "kernel.wasm"));
}

export const worker: Step = {
  name: "worker",
  inputs: ["src", "build/web/digest.txt"],
  outputs: ["dist/worker/index.js"],
  run: () => bundleWorker("dist/worker"),
};
