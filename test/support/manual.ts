import { existsSync, readdirSync, readFileSync } from "node:fs";

export function manualPages() {
  const pages = readdirSync("docs").filter((name) => name.endsWith(".md"));
  return ["README.md", ...pages.map((name) => `docs/${name}`)].filter((page) => existsSync(page));
}

/** The fenced blocks of a page, each with the heading above it and the line where it starts. */
export function codeBlocks(page) {
  const text = readFileSync(page, "utf8");
  let heading = "";
  const blocks = [];
  for (const { groups, index } of text.matchAll(
    /^#+ (?<title>.*)|^(?<indent> *)```(?<language>\w*)\n(?<code>[\s\S]*?)^ *```/gm,
  )) {
    if (groups.title) heading = groups.title;
    else {
      const code = groups.code.replace(new RegExp(`^${groups.indent}`, "gm"), "");
      blocks.push({ page, line: text.slice(0, index).split("\n").length, heading, language: groups.language, code });
    }
  }
  return blocks;
}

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
