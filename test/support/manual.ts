import { readFileSync } from "node:fs";

/** The cells of every row in the tables of a page whose first column has this heading. */
export function tableRows(path: string, heading: string): string[][] {
  const cellsOf = (line: string) =>
    line
      .split(/(?<!\\)\|/)
      .slice(1, -1)
      .map((cell) => cell.trim());
  return readFileSync(path, "utf8")
    .split("\n\n")
    .map((block) => block.trim().split("\n").map(cellsOf))
    .filter(([header]) => header?.[0] === heading)
    .flatMap((rows) => rows.slice(2));
}
