import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { EXPORTS } from "./exports.ts";
import { PROGRAMS } from "./programs.ts";
import type { Step } from "./step.ts";

const OUTPUT = "dist/THIRD-PARTY-NOTICES.txt";
const ENTRIES = [...Object.values(PROGRAMS), ...Object.values(EXPORTS).map((source) => `src/${source}`)];

const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;

/** Its standard library is compiled into the kernel. It also brings the Apache licence, which others only name. */
const KERNEL_LIBRARY = "node_modules/assemblyscript";

/** The licence of every library whose code is inside a file of dist/. */
export const notices: Step = {
  name: "notices",
  inputs: ["src"],
  outputs: [OUTPUT],
  async run() {
    const files = await bundledFiles();
    const folders = new Set([KERNEL_LIBRARY, ...files.flatMap((path) => PACKAGE_FOLDER.exec(path) ?? [])]);
    const entries = [...folders].sort().map((folder) => noticeOf(folder, files));
    const heading = "The files in this folder include code from these libraries, under these terms.";
    writeFileSync(OUTPUT, `${[heading, ...entries].join(`\n\n${"=".repeat(80)}\n`)}\n`);
  },
};

async function bundledFiles(): Promise<string[]> {
  const { metafile } = await build({
    entryPoints: ENTRIES,
    bundle: true,
    write: false,
    metafile: true,
    outdir: "dist",
    format: "esm",
    platform: "node",
    external: ["workerd", "cloudflare:workers", "*.wasm", "*.txt"],
  });
  return Object.keys(metafile.inputs);
}

function noticeOf(folder: string, bundled: string[]): string {
  const read = (file: string) => readFileSync(join(folder, file), "utf8").trim();
  const { name, version, license } = JSON.parse(read("package.json"));
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|notice|copying)/i.test(file))
    .map(read);
  if (texts.length === 0) texts.push(...copyrightHeaders(bundled.filter((path) => path.startsWith(`${folder}/`))));
  if (texts.length === 0) throw new Error(`${name} ships no licence text, so it cannot be bundled`);
  return [`${name} ${version} (${license})`, ...texts].join("\n\n");
}

function copyrightHeaders(files: string[]): Set<string> {
  const headers = files.flatMap((path) => /^\/\/ Copyright.*\n(?:\/\/.*\n)*/.exec(readFileSync(path, "utf8")) ?? []);
  return new Set(headers.map((header) => header.replace(/^\/\/ ?/gm, "").trim()));
}
