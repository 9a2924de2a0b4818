// `npm run generate`: rewrites the committed files that are made from the source.
import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { bundleProgram } from "./build/node.ts";

const BUNDLE = "build/generate.mjs";

// The commands import the kernel, which Node loads only from a bundle.
await bundleProgram("scripts/generate/files.ts", BUNDLE);
const { generatedFiles }: typeof import("./generate/files.ts") = await import(pathToFileURL(BUNDLE).href);
for (const [path, text] of Object.entries(generatedFiles())) writeFileSync(path, text);
