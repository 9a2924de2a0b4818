import type { ForeignKey, Outline } from "../../src/config/document/outline.ts";
import { httpClientKeys } from "../../src/config/sections/http-client.ts";
import { code, table } from "./markdown.ts";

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

const keysOf = (outline: Outline): Keys => Object.entries((outline.items ?? outline).properties ?? {});
const link = (heading: string) => `[${heading}](#${heading.toLowerCase().replaceAll(" ", "-")})`;

export function keyTables(root: Outline): string {
  const destination = root.properties?.remote_write?.items ?? {};
  const only = (keys: string[]) => ({
    properties: Object.fromEntries(keysOf(destination).filter(([key]) => keys.includes(key))),
  });
  return [
    "## Keys",
    "A default stands in brackets after the kind of value.",
    ...keysOf(root).map(([key, section]) =>
      key === "tenant_defaults" ? keyList(code(key), section) : keyTable(code(key), section),
    ),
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
  const keys = rows.length > 0 ? [table(["Key", "Value", "Meaning"], rows)] : [];
  return [`### ${heading}`, about, ...keys].join("\n\n");
}

/** For a section whose keys are all described in the one before it. */
function keyList(heading: string, section: Outline): string {
  const keys = keysOf(section).map(([key]) => code(key));
  return `### ${heading}\n\n${section.description} It takes ${keys.join(", ")}.`;
}

function* rowsOf(section: Outline, prefix: string, elsewhere: string[]): Iterable<string[]> {
  const omitted = (section.items ?? section).properties?.basic_auth ? elsewhere : [];
  for (const [key, value] of keysOf(section)) {
    if (omitted.includes(key) || (value.secret && value.secret.key !== key)) continue;
    const shared = LINKED[key];
    const usual = (section.items ?? section).required?.includes(key) ? "required" : defaultOf(value);
    const kind = shared ? link(shared) : kindOf(value);
    yield [code(prefix + key), usual ? `${kind} (${usual})` : kind, value.description ?? ""];
    if (!shared) yield* rowsOf(value, `${prefix}${key}${value.items ? "[]" : ""}.`, elsewhere);
  }
  if (omitted.length > 0)
    yield [prefix && code(`${prefix}*`), link("Request keys"), "Headers, credentials and connections."];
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

/** `check` gives the reason for each key that it ignores or refuses, so they are only listed. */
export function foreignKeyLists(root: Outline): string {
  const lists = { Ignored: new Set<string>(), Refused: new Set<string>(), Translated: new Set<string>() };
  const skipped = new Set<string>();
  const visit = (outline: Outline) => {
    for (const [key, foreign] of Object.entries<ForeignKey>((outline.items ?? outline).foreign ?? {})) {
      if ("translated" in foreign && foreign.translated === "nothing") skipped.add(code(key));
      else if ("translated" in foreign) lists.Translated.add(`${code(key)} as ${foreign.translated}`);
      else if ("ignored" in foreign) lists.Ignored.add(code(key));
      else lists.Refused.add(code(foreign.unlessFalse ? `${key}: true` : key));
    }
    for (const [, inner] of keysOf(outline)) visit(inner);
  };
  visit(root);
  const listed = (keys: Set<string>) => [...keys].join(", ");
  return [
    "## Other programs' keys",
    `The relay reads ${listed(lists.Translated)}. It skips ${listed(skipped)}.`,
    `It ignores these, with a warning that says why: ${listed(lists.Ignored)}.`,
    `It refuses these, and says what to use instead: ${listed(lists.Refused)}.`,
  ].join("\n\n");
}
