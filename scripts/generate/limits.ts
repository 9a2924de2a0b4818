import { readFileSync } from "node:fs";
import { KiB, LIMITS, MiB } from "../../src/model/limits.ts";
import { table } from "./markdown.ts";

const SOURCE = "src/model/limits.ts";

/** The words are the comments of the source, so that they are written once and cost the Worker nothing. */
export function limitTables(): string {
  const [, ...groups] = readFileSync(SOURCE, "utf8").split(/^ {2}\/\/ /m);
  return groups
    .map((group) => {
      const entries = group.matchAll(/^(?: {2}\/\*\* (.*?)\.? \*\/\n)? {2}(\w+):/gm);
      const rows = [...entries].map(([, about, name]) => {
        if (!about) throw new Error(`${SOURCE}: give ${name} a doc comment of one line, for docs/limits.md`);
        return [about, amountOf(name as keyof typeof LIMITS)];
      });
      return `### ${group.slice(0, group.indexOf("\n"))}\n\n${table(["What", "Limit"], rows)}`;
    })
    .join("\n\n");
}

function amountOf(name: keyof typeof LIMITS): string {
  const value: number = LIMITS[name];
  if (name.endsWith("Ms")) return `${(value / 1000).toLocaleString("en")} s`;
  if (!/(Bytes|Length|Size)$/.test(name) || value % KiB !== 0) return value.toLocaleString("en");
  return value % MiB === 0 ? `${value / MiB} MiB` : `${value / KiB} KiB`;
}
