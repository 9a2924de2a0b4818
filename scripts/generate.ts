// `npm run generate`: rewrites the committed files that are made from the configuration's schema.
import { writeFileSync } from "node:fs";
import { generatedFiles } from "./generate/files.ts";

for (const [path, text] of Object.entries(generatedFiles())) writeFileSync(path, text);
