import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { MANUAL_SOURCES, renderManual } from "./manual.ts";
import { PROGRAMS } from "./programs.ts";
import type { Step } from "./step.ts";

const FOLDER = "build/web";

async function bundle(entry: string): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    minify: true,
    write: false,
    format: "esm",
    target: ["chrome123", "firefox128", "safari17.5"],
  });
  return outputFiles.map((file) => file.text).join("");
}

/** Plain workerd has no static assets, so each file of the console becomes a text module that the Worker imports. */
export const webConsole: Step = {
  name: "console",
  inputs: ["src", ...MANUAL_SOURCES],
  outputs: [`${FOLDER}/digest.txt`],
  async run() {
    const files = {
      page: readFileSync("src/console/index.html", "utf8"),
      icon: readFileSync("src/console/icon.svg", "utf8"),
      script: await bundle(PROGRAMS.console),
      styles: await bundle("src/console/styles/index.css"),
      manual: JSON.stringify(renderManual()),
      "manual-styles": await bundle("src/console/styles/manual.css"),
    };
    const digest = createHash("sha256").update(JSON.stringify(files)).digest("hex").slice(0, 16);
    mkdirSync(FOLDER, { recursive: true });
    for (const [name, text] of Object.entries({ ...files, digest })) writeFileSync(`${FOLDER}/${name}.txt`, text);
  },
};
