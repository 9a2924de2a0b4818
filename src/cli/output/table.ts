import { formatCount, printable } from "../../model/text.ts";

/** Headings, and how to get each cell from a row. Numbers are grouped by thousands and set to the right. */
export type Columns<Row> = Record<string, (row: Row) => string | number | null | undefined>;

export function table<Row>(rows: readonly Row[], columns: Columns<Row>): string[] {
  const padded = Object.entries(columns).map(([heading, cellOf]) => padColumn(heading, rows.map(cellOf)));
  return Array.from({ length: rows.length + 1 }, (_, line) =>
    padded
      .map((column) => column[line])
      .join("  ")
      .trimEnd(),
  );
}

function padColumn(heading: string, values: (string | number | null | undefined)[]): string[] {
  const numeric = values.some((value) => typeof value === "number");
  const cells = [heading, ...values].map((value) =>
    typeof value === "number" ? formatCount(value) : printable(value || "-"),
  );
  const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), 0);
  return cells.map((cell) => (numeric ? cell.padStart(width) : cell.padEnd(width)));
}
