import { RelayError } from "../model/error.ts";

export interface CsvRow {
  line: number;
  cells: string[];
}

/** RFC 4180 with any delimiter. Cells are trimmed, and empty rows are left out. */
export function* csvRows(text: string, delimiter: string): Generator<CsvRow> {
  const cell = new RegExp(`(?: *"((?:[^"]|"")*)" *|((?! *")[^${delimiter}\\n]*))(${delimiter}|\\n|$)`, "y");
  for (let line = 1; cell.lastIndex < text.length; ) {
    const row: CsvRow = { line, cells: [] };
    for (let end = delimiter; end === delimiter; ) {
      const match = cell.exec(text);
      if (!match)
        throw new RelayError("invalid", `line ${line} has a quoted cell that does not end at its closing quote`);
      row.cells.push((match[1]?.replaceAll('""', '"') ?? match[2] ?? "").trim());
      line += match[0].split("\n").length - 1;
      end = match[3] ?? "";
    }
    if (row.cells.some(Boolean)) yield row;
  }
}
