import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { Marked } from "marked";

export const MANUAL_SOURCES = ["README.md", "CHANGELOG.md", "docs"];

/** A runbook's first sentences name its faults and alerts, such as "Fault `a`. Alerts `B` and `C`." */
const RUNBOOK = /^### .*\n\n(?<names>(?:(?:Fault|Alert)s?\s(?:`\w+`(?:,\s|\sand\s)?)+\.\s)+)/gm;

const namesIn = (text: string) => Array.from(text.matchAll(/`(\w+)`/g), ([, name]) => name);
const nameOf = (path: string) => (path === "README.md" ? "" : posix.basename(path, ".md").toLowerCase());

/** Each page as HTML, by its name under /manual/. */
export function renderManual(): Record<string, string> {
  const docs = readdirSync("docs").map((file) => `docs/${file}`);
  const paths = [...MANUAL_SOURCES, ...docs].filter((path) => path.endsWith(".md"));
  return Object.fromEntries(paths.map((path) => [nameOf(path), renderPage(path, paths)]));
}

function renderPage(path: string, pages: string[]): string {
  const resolved = (link: string) => posix.join(posix.dirname(path), link);
  const marked = new Marked({
    renderer: {
      heading({ text, tokens, depth }) {
        const id = text
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-");
        return `<h${depth} id="${id}">${this.parser.parseInline(tokens)}</h${depth}>\n`;
      },
      link({ href, tokens }) {
        const [file, anchor] = href.split("#");
        if (!file || /^https?:/.test(file)) return false;
        const [target, label] = [resolved(file), this.parser.parseInline(tokens)];
        if (!pages.includes(target)) return `${label} (<code>${target}</code>)`;
        return `<a href="../manual/${nameOf(target)}${anchor ? `#${anchor}` : ""}">${label}</a>`;
      },
      // A screenshot of the console is of no use to someone who has it open.
      image: ({ href }) => (href.endsWith(".svg") ? readFileSync(resolved(href), "utf8") : ""),
    },
  });
  const markdown = readFileSync(path, "utf8").replaceAll("\r\n", "\n");
  const anchored = markdown.replace(RUNBOOK, (runbook, names) => {
    const anchors = namesIn(names).map((name) => `<a id="${name}"></a>`);
    return `<div>${anchors.join("")}</div>\n\n${runbook}`;
  });
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${/^# (.*)/.exec(markdown)?.[1]}</title>
<link rel="icon" href="../console/icon.svg">
<link rel="stylesheet" href="../console/manual.css">
<nav><a href="../">Console</a><a href="../manual/#manual">Contents</a><a href="../manual/runbooks">Runbooks</a></nav>
<main>${marked.parse(anchored, { async: false })}</main>
</html>`;
}
