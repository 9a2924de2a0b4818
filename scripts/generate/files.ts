import { readFileSync } from "node:fs";
import { outlineOf } from "../../src/config/document/outline.ts";
import { configSchema } from "../../src/config/schema.ts";
import { configOutline } from "../../src/config/sections-of.ts";
import { foreignKeyTable, keyTables } from "./reference.ts";

const MANUAL = "docs/configuration.md";
const MARK = "<!-- `npm run generate` writes the rest of this page from the schema. -->\n";

/** What each generated file should hold, by path. */
export function generatedFiles(): Record<string, string> {
  const [written] = readFileSync(MANUAL, "utf8").split(MARK);
  const reference = [keyTables(configOutline()), foreignKeyTable(configOutline())].join("\n\n");
  return { "relay.schema.json": jsonSchema(), [MANUAL]: `${written}${MARK}\n${reference}\n` };
}

function jsonSchema(): string {
  const schema = { title: "telemetry-relay configuration", ...outlineOf(configSchema) };
  // Strict validators refuse a keyword that they do not know.
  return `${JSON.stringify(schema, (key, value) => (key === "secret" ? undefined : value), 2)}\n`;
}
