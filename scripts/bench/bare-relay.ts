import { copyFileSync, readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import type { Plugin } from "esbuild";
import { bundleWorker } from "../build/worker.ts";
import { CLI } from "../rig/relay.ts";

// Inside the checkout, so that the copy of the command finds workerd.
const FOLDER = resolve("build/bare/dist");

/** Every way from the data path into the relay's own telemetry. */
const SILENCED: Record<string, string> = {
  "src/observe/count.ts": "count",
  "src/pipeline/witness.ts": "witnessOf",
  "src/pipeline/stages/cardinality.ts": "countBeforeRules",
};

const silence: Plugin = {
  name: "silence-telemetry",
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const name = SILENCED[relative(".", path)];
      if (!name) return undefined;
      const source = readFileSync(path, "utf8");
      const renamed = source.replace(new RegExp(`export function ${name}\\b`), "function unused");
      if (renamed === source) throw new Error(`${path} no longer exports ${name}`);
      return { contents: `${renamed}\nexport function ${name}() {}`, loader: "ts" };
    });
  },
};

/** Builds a relay that counts and samples nothing, and gives the path of its command. The product has no such switch. */
export async function buildBareRelay(): Promise<string> {
  await bundleWorker(`${FOLDER}/worker`, [silence]);
  copyFileSync(CLI, `${FOLDER}/cli.js`);
  return `${FOLDER}/cli.js`;
}
