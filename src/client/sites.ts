import type { TenantSettings } from "../api/index.ts";
import { RelayError } from "../model/error.ts";
import { countOf } from "../model/text.ts";
import { csvRows } from "./csv.ts";

export type Site = TenantSettings & { name: string };

const NAME_HEADINGS = ["name", "tenant", "site"];
const LIMITS = ["samples_per_second", "active_series"];
const LABEL_HEADING = /^labels?[.:]\s*(.+)$/i;
const MISTAKES_SHOWN = 10;

const keyOf = (heading: string) =>
  heading
    .toLowerCase()
    .replace(/\s+/g, "_")
    .replace(/^limits\./, "");

/**
 * The tenants of a spreadsheet, and the headings that mean nothing here. Throws its mistakes, each with its line.
 * `mistakesOf` is the caller's, since the configuration's schema is too large for a browser.
 */
export function parseSites(text: string, mistakesOf: (site: Site) => string[]): { sites: Site[]; ignored: string[] } {
  const { header, delimiter } = findHeader(text);
  const keys = header.cells.map(keyOf);
  const nameKey = NAME_HEADINGS.find((key) => keys.includes(key)) as string;
  const known = [nameKey, ...LIMITS, "expect_data_every", "cluster_ids"];
  const isRead = (heading: string) => known.includes(keyOf(heading)) || LABEL_HEADING.test(heading);
  const twice = header.cells.find((heading, index) => isRead(heading) && keys.indexOf(keyOf(heading)) !== index);
  if (twice) throw new RelayError("invalid", `line ${header.line} has two columns named "${twice}": remove one`);

  const sites: Site[] = [];
  const mistakes: string[] = [];
  const lineOfName = new Map<string, number>();
  for (const { line, cells } of csvRows(text, delimiter)) {
    // Joined files repeat their header.
    if (line <= header.line || cells.join() === header.cells.join()) continue;
    const site: Site = { name: cells[keys.indexOf(nameKey)] ?? "" };
    for (const [index, heading] of header.cells.entries()) fill(site, heading, cells[index] ?? "", delimiter);
    const wrong = mistakesOf(site);
    if (cells.slice(keys.length).some(Boolean))
      wrong.push(`it has more cells than the header: quote a value that holds "${delimiter}"`);
    if (/^totals?$/i.test(site.name)) wrong.push(`"${site.name}" looks like a row of sums: remove it`);
    if (site.name && lineOfName.has(site.name))
      wrong.push(`the name "${site.name}" is also on line ${lineOfName.get(site.name)}`);
    mistakes.push(...wrong.map((mistake) => `line ${line}: ${mistake}`));
    lineOfName.set(site.name, line);
    sites.push(site);
  }
  if (mistakes.length > 0) {
    const lines = [
      `${countOf(mistakes.length, "mistake")}, so nothing was added`,
      ...mistakes.slice(0, MISTAKES_SHOWN),
    ];
    throw new RelayError("invalid", lines.join("\n"));
  }
  if (sites.length === 0) throw new RelayError("invalid", "there is no row under the header");
  return { sites, ignored: header.cells.filter((heading) => heading && !isRead(heading)) };
}

/** A title may stand above it. Its name column also tells which delimiter the spreadsheet chose. */
function findHeader(text: string) {
  const top = text.split("\n", 20);
  for (const [index, line] of top.entries()) {
    for (const delimiter of [",", ";", "\t"]) {
      const cells = line.split(delimiter).map((cell) => keyOf(cell.replaceAll('"', "").trim()));
      if (!cells.some((cell) => NAME_HEADINGS.includes(cell))) continue;
      const [row] = csvRows(line, delimiter);
      if (row) return { header: { ...row, line: index + 1 }, delimiter };
    }
  }
  throw new RelayError("invalid", 'no header was found: save it as CSV, with a first row that has a column "name"');
}

function fill(site: Site, heading: string, value: string, delimiter: string): void {
  if (value === "") return;
  const key = keyOf(heading);
  const [, label] = LABEL_HEADING.exec(heading) ?? [];
  if (label) site.labels = { ...site.labels, [label]: value };
  else if (LIMITS.includes(key)) site.limits = { ...site.limits, [key]: wholeNumber(value, delimiter) };
  else if (key === "expect_data_every") site.expect_data_every = value;
  else if (key === "cluster_ids") site.cluster_ids = value.split(/[\s,;]+/).filter(Boolean);
}

/** Spreadsheets that part cells with ";" group thousands with ".". What is no number stays text, for the schema to refuse. */
function wholeNumber(value: string, delimiter: string): number | string {
  const grouped = delimiter === ";" ? /^\d{1,3}([.\s']\d{3})+$/ : /^\d{1,3}([,\s']\d{3})+$/;
  if (grouped.test(value)) return Number(value.replace(/\D/g, ""));
  // Three digits after a mark could be thousands or decimals.
  return /^\d+([.,]\d{1,2})?$|^\d([.,]\d+)?e\+?\d+$/i.test(value) ? Number(value.replace(",", ".")) : value;
}
