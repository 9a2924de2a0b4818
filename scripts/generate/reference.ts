import type { ForeignKey, Outline } from "../../src/config/document/outline.ts";
import { httpClientKeys } from "../../src/config/sections/http-client.ts";

/** Sections that stand in several places, and are described once. */
const SHARED: Record<string, string> = { write_relabel_configs: "Relabel rules", tls_config: "TLS settings" };
const LINKED: Record<string, string> = {
  ...SHARED,
  input_relabel_configs: "Relabel rules",
  output_relabel_configs: "Relabel rules",
};
const REQUEST_KEYS = Object.keys(httpClientKeys);

const KINDS: Record<string, string> = { string: "text", integer: "number", boolean: "boolean", object: "mapping" };

type Keys = [string, Outline][];

const code = (text: unknown) => `\`${text}\``;
const keysOf = (outline: Outline): Keys => Object.entries((outline.items ?? outline).properties ?? {});
const link = (heading: string) => `[${heading}](#${heading.toLowerCase().replaceAll(" ", "-")})`;

function table(header: string[], rows: string[][]): string {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [line(header), line(header.map(() => "---")), ...rows.map(line)].join("\n");
}

export function keyTables(root: Outline): string {
  const destination = root.properties?.remote_write?.items ?? {};
  const only = (keys: string[]) => ({
    properties: Object.fromEntries(keysOf(destination).filter(([key]) => keys.includes(key))),
  });
  return [
    "## Keys",
    ...keysOf(root).map(([key, section]) => keyTable(code(key), section)),
    keyTable(
      "Request keys",
      { ...only(REQUEST_KEYS), description: "Every section that makes requests has these." },
      [],
    ),
    ...Object.entries(SHARED).map(([key, heading]) =>
      keyTable(heading, { ...destination.properties?.[key], description: `The keys under ${code(key)}.` }),
    ),
  ].join("\n\n");
}

function keyTable(heading: string, section: Outline, elsewhere = REQUEST_KEYS): string {
  const about = `${section.description}${section.items ? " A list." : ""}`;
  const rows = [...rowsOf(section.items ?? section, "", elsewhere)];
  return [`### ${heading}`, about, table(["Key", "Value", "Default", "Meaning"], rows)].join("\n\n");
}

function* rowsOf(section: Outline, prefix: string, elsewhere: string[]): Iterable<string[]> {
  const omitted = section.properties?.basic_auth ? elsewhere : [];
  for (const [key, value] of keysOf(section)) {
    if (omitted.includes(key) || (value.secret && value.secret.key !== key)) continue;
    const shared = LINKED[key];
    const usual = (section.items ?? section).required?.includes(key) ? "required" : defaultOf(value);
    yield [code(prefix + key), shared ? link(shared) : kindOf(value), usual, value.description ?? ""];
    if (!shared) yield* rowsOf(value, `${prefix}${key}${value.items ? "[]" : ""}.`, elsewhere);
  }
  if (omitted.length > 0) yield [prefix && code(`${prefix}*`), link("Request keys"), "", omitted.map(code).join(", ")];
}

function defaultOf({ default: value }: Outline): string {
  return value === undefined || typeof value === "object" ? "" : code(value);
}

function kindOf(value: Outline): string {
  if (value.secret) return `${value.secret.use === "checked" ? "token" : "secret"}${value.anyOf ? ", or a list" : ""}`;
  if (value.title) return value.title;
  if (value.enum) return value.enum.map(code).join(" or ");
  if (value.properties) return "section";
  if (value.items) return `list of ${kindOf(value.items)}`;
  const [alternative] = value.anyOf ?? [];
  return alternative ? kindOf(alternative) : (KINDS[String([value.type].flat()[0])] ?? "");
}

export function foreignKeyTable(root: Outline): string {
  const keysByTreatment = new Map<string, Set<string>>();
  const visit = (outline: Outline) => {
    for (const [key, foreign] of Object.entries((outline.items ?? outline).foreign ?? {})) {
      const treatment = treatmentOf(foreign);
      keysByTreatment.set(treatment, (keysByTreatment.get(treatment) ?? new Set<string>()).add(key));
    }
    for (const [, inner] of keysOf(outline)) visit(inner);
  };
  visit(root);
  const rows = [...keysByTreatment]
    .sort(([a], [b]) => a.slice(0, 3).localeCompare(b.slice(0, 3)))
    .map(([treatment, keys]) => [[...keys].map(code).join(", "), treatment]);
  return ["## Prometheus's other keys", table(["Key", "What the relay does"], rows)].join("\n\n");
}

function treatmentOf(foreign: ForeignKey): string {
  if ("translated" in foreign) return `Reads it as ${foreign.translated}.`;
  if ("ignored" in foreign) return `Ignores it with a warning: ${foreign.ignored}.`;
  return `Refuses it${foreign.unlessFalse ? " unless it is `false`" : ""}: ${foreign.refused}.`;
}
