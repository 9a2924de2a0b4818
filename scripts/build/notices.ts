import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { EXPORTS } from "./exports.ts";
import type { Step } from "./step.ts";

const OUTPUT = "dist/THIRD-PARTY-NOTICES.txt";
const ENTRIES = ["index.ts", "cli/main.ts", "console/main.tsx", ...Object.values(EXPORTS)];

/** Its standard library is compiled into the kernel. */
const KERNEL_LIBRARY = "node_modules/assemblyscript";

/** The licence of every library whose code is inside a file of dist/. */
export const notices: Step = {
  name: "notices",
  inputs: ["src"],
  outputs: [OUTPUT],
  async run() {
    const folders = [...new Set([...(await bundledPackages()), KERNEL_LIBRARY])].sort();
    const heading = "The files in this folder include code from these libraries, under these terms.";
    writeFileSync(OUTPUT, `${[heading, ...folders.map(noticeOf)].join(`\n\n${"=".repeat(80)}\n`)}\n`);
  },
};

async function bundledPackages(): Promise<string[]> {
  const { metafile } = await build({
    entryPoints: ENTRIES.map((entry) => `src/${entry}`),
    bundle: true,
    write: false,
    metafile: true,
    outdir: "dist",
    format: "esm",
    platform: "node",
    external: ["workerd", "cloudflare:workers", "*.wasm", "*.txt"],
  });
  return Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
}

function noticeOf(folder: string): string {
  const read = (file: string) => readFileSync(join(folder, file), "utf8").trim();
  const { name, version, license } = JSON.parse(read("package.json"));
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|notice|copying)/i.test(file))
    .map(read);
  if (texts.length === 0) throw new Error(`${name} ships no licence file: add its notice in scripts/build/notices.ts`);
  return [`${name} ${version} (${license})`, ...texts].join("\n\n");
}
