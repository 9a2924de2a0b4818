import { readdirSync, readFileSync, writeFileSync } from "node:fs";

const END = "<!-- end of figures -->";

/** Puts a part's tables in place of those after `<!-- npm run bench -- PART -->`, on whichever page has that line. */
export function publish(part: string, tables: string): void {
  const start = `<!-- npm run bench -- ${part} -->`;
  for (const page of readdirSync("docs").filter((name) => name.endsWith(".md"))) {
    const [before, rest] = readFileSync(`docs/${page}`, "utf8").split(start);
    if (!rest?.includes(END)) continue;
    writeFileSync(`docs/${page}`, `${before}${start}\n\n${tables}\n${rest.slice(rest.indexOf(END))}`);
    return;
  }
  console.error(`No page in docs/ has the lines ${start} and ${END}.`);
}
