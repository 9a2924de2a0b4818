import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { bundleProgram } from "./node.ts";
import type { Step } from "./step.ts";
import { sideModules } from "./worker.ts";

/** The source of each `telemetry-relay/NAME`, under src/. */
export const EXPORTS = { client: "client/index.ts", snappy: "codec/snappy/index.ts" };

const FOR_THE_WEB = { platform: "browser", target: "es2023", banner: {} } as const;

export const libraries: Step = {
  name: "exports",
  inputs: ["src"],
  outputs: Object.keys(EXPORTS).map((name) => `dist/${name}.js`),
  async run() {
    for (const [name, source] of Object.entries(EXPORTS)) {
      // With no Node API in them, they also run in a browser.
      await bundleProgram(`src/${source}`, `dist/${name}.js`, FOR_THE_WEB);
    }
    // Workers cannot compile WebAssembly from bytes, so this copy imports the kernel that lies beside it.
    await bundleProgram(`src/${EXPORTS.snappy}`, "dist/worker/snappy.js", { ...FOR_THE_WEB, plugins: [sideModules] });
  },
};

const EMITTED = "build/types";

export const types: Step = {
  name: "types",
  inputs: ["src", "tsconfig.base.json"],
  outputs: ["dist/types"],
  run() {
    for (const folder of [EMITTED, "dist/types"]) rmSync(folder, { recursive: true, force: true });
    emitDeclarations();
    for (const source of Object.values(EXPORTS)) copyWithImports(source);
  },
};

function emitDeclarations(): void {
  const compilerOptions = {
    lib: ["es2024", "dom", "dom.asynciterable"],
    types: [],
    noEmit: false,
    declaration: true,
    emitDeclarationOnly: true,
    rootDir: "..",
    outDir: "types",
  };
  const files = [...Object.values(EXPORTS), "modules.d.ts"].map((source) => `../src/${source}`);
  writeFileSync("build/tsconfig.json", JSON.stringify({ extends: "../tsconfig.base.json", compilerOptions, files }));
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "build"], { stdio: ["ignore", 2, 2] });
}

/** The compiler declares every file that an export runs. Users need only those that its types mention. */
function copyWithImports(source: string): void {
  const declaration = source.replace(/\.ts$/, ".d.ts");
  const copy = join("dist/types", declaration);
  if (existsSync(copy)) return;
  cpSync(join(EMITTED, "src", declaration), copy);
  for (const [, imported = ""] of readFileSync(copy, "utf8").matchAll(/(?:from |import\()"(\.[^"]+\.ts)"/g)) {
    copyWithImports(join(dirname(source), imported));
  }
}
