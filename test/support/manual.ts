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
