import { readFileSync } from "node:fs";
import { outlineOf } from "../../src/config/document/outline.ts";
import { configSchema } from "../../src/config/schema.ts";
import { configOutline } from "../../src/config/sections-of.ts";
import { commandTables } from "./commands.ts";
import { limitTables } from "./limits.ts";
import { metricTable } from "./metrics.ts";
import { foreignKeyLists, keyTables } from "./reference.ts";
import { routeTables } from "./routes.ts";

const MARK = /^<!-- `npm run generate` writes the rest.* -->\n/m;

/** What each generated file should hold, by path. */
export function generatedFiles(): Record<string, string> {
  const references = {
    "docs/api.md": routeTables(),
    "docs/command-line.md": commandTables(),
    "docs/configuration.md": [keyTables(configOutline()), foreignKeyLists(configOutline())].join("\n\n"),
    "docs/limits.md": limitTables(),
    "docs/monitoring.md": metricTable(),
  };
  const pages = Object.entries(references).map(([path, reference]) => [path, `${writtenPart(path)}\n${reference}\n`]);
  return { "relay.schema.json": jsonSchema(), ...Object.fromEntries(pages) };
}

function writtenPart(path: string): string {
  const page = readFileSync(path, "utf8");
  const mark = MARK.exec(page);
  if (!mark) throw new Error(`${path} has lost the comment that says where \`npm run generate\` writes`);
  return page.slice(0, mark.index + mark[0].length);
}

function jsonSchema(): string {
  const schema = { title: "telemetry-relay configuration", ...outlineOf(configSchema) };
  // Strict validators refuse a keyword that they do not know.
  return `${JSON.stringify(schema, (key, value) => (key === "secret" ? undefined : value), 2)}\n`;
}
