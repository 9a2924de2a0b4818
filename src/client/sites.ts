// A CSV of sites, as spreadsheets save it, read as tenants to add.
import type { TenantSettings } from "../api/index.ts";
import { printable } from "../model/text.ts";

export interface Site {
  /** The spreadsheet's row, from 1. */
  row: number;
  name: string;
  settings: TenantSettings;
}

const NAME_COLUMNS = ["name", "tenant", "site"];
const LIMITS = ["samples_per_second", "active_series"];
const LABEL_COLUMN = /^labels?[.:]\s*(.+)$/i;

const keyOf = (heading: string) =>
  heading
    .toLowerCase()
    .replace(/[\s-]+/g, "_")
    .replace(/^limits\./, "");

/** Throws for a mistake in any row, so that nothing is added from a file that is half right. */
export function readSites(text: string): { sites: Site[]; ignoredColumns: string[] } {
  const { rows, headerAt } = findTable(text);
  const header = rows[headerAt] ?? [];
  const keys = header.map(keyOf);
  const nameAt = NAME_COLUMNS.map((key) => keys.indexOf(key)).find((at) => at >= 0) ?? 0;
  const isRead = (heading: string, at: number) =>
    at === nameAt || LABEL_COLUMN.test(heading) || [...LIMITS, "expect_data_every"].includes(keyOf(heading));
  const twice = header.find((heading, at) => isRead(heading, at) && keys.lastIndexOf(keyOf(heading)) !== at);
  if (twice) throw new Error(`the column ${quoted(twice)} is there twice: delete one`);

  const sites = new Map<string, Site>();
  for (const [index, cells] of rows.entries()) {
    if (index <= headerAt || cells.every((cell) => cell === "")) continue;
    const [row, name] = [index + 1, cells[nameAt]];
    if (!name) throw new Error(`row ${row} has no name: fill it in, or delete the row`);
    if (cells.slice(header.length).some(Boolean)) {
      throw new Error(`row ${row} has more cells than the header: put a cell that holds the separator in quotes`);
    }
    const earlier = sites.get(name);
    if (earlier) throw new Error(`rows ${earlier.row} and ${row} both name ${quoted(name)}: delete one`);
    sites.set(name, { row, name, settings: settingsOf(header, cells, row) });
  }
  if (sites.size === 0) throw new Error("there is no site below the header: add a row for each");
  return {
    sites: [...sites.values()],
    ignoredColumns: header.filter((heading, at) => heading && !isRead(heading, at)),
  };
}

function settingsOf(header: string[], cells: string[], row: number): TenantSettings {
  const settings: TenantSettings = {};
  for (const [at, heading] of header.entries()) {
    const [cell, key, label] = [cells[at], keyOf(heading), LABEL_COLUMN.exec(heading)?.[1]];
    if (!cell) continue;
    if (label) settings.labels = { ...settings.labels, [label]: cell };
    if (key === "expect_data_every") settings.expect_data_every = cell === "0" ? 0 : cell;
    if (!LIMITS.includes(key)) continue;
    // 20.000 is twenty in one country and twenty thousand in the next.
    if (!/^\d+([.,]0{1,2})?$/.test(cell)) {
      throw new Error(`row ${row} has ${quoted(cell)} as ${key}: write a whole number with no separators`);
    }
    settings.limits = { ...settings.limits, [key]: Number.parseInt(cell, 10) };
  }
  return settings;
}

/** The header is the first row with a column of names, so a title may stand above it. It also shows the separator. */
function findTable(text: string): { rows: string[][]; headerAt: number } {
  const tables = [",", ";", "\t", "|"].flatMap((separator) => {
    const rows = rowsOf(text, separator);
    const headerAt = rows.findIndex((cells) => cells.some((cell) => NAME_COLUMNS.includes(keyOf(cell))));
    return headerAt < 0 ? [] : [{ rows, headerAt, width: rows[headerAt]?.length ?? 0 }];
  });
  const [table] = tables.sort((a, b) => b.width - a.width);
  if (!table) throw new Error('no column is headed "name": add a header row, and save the sheet as CSV');
  const broken = table.rows.findIndex((cells, at) => at >= table.headerAt && cells.includes(UNCLOSED));
  if (broken >= 0) throw new Error(`row ${broken + 1} opens a quote that does not end with its cell: close it`);
  return table;
}

const UNCLOSED = '\0"';

function rowsOf(text: string, separator: string): string[][] {
  const cell = new RegExp(`(?: *"((?:[^"]|"")*)" *|([^${separator}\\r\\n]*))([${separator}]|\\r\\n?|\\n|$)`, "g");
  const rows: string[][] = [[]];
  for (const [, inQuotes, bare = "", end] of text.matchAll(cell)) {
    const content = (inQuotes?.replaceAll('""', '"') ?? bare).trim();
    rows.at(-1)?.push(inQuotes === undefined && content.startsWith('"') ? UNCLOSED : content);
    if (end === "") break;
    if (end !== separator) rows.push([]);
  }
  return rows;
}

function quoted(text: string): string {
  return `"${printable(text, 100)}"`;
}
