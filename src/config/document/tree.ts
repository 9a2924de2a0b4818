import * as yaml from "yaml";
import type { Finding } from "./finding.ts";

/** A YAML document with its aliases and merges resolved, and a line on every node. */
export type Node = { line: number } & (Scalar | { items: Node[] } | { entries: Entry[] });

export interface Scalar {
  value: unknown;
  /** As written: `1.0` and `007`, where `value` is 1 and 7. */
  text: string;
  quoted: boolean;
}

export interface Entry {
  key: string;
  line: number;
  node: Node;
}

export function isBlank(node: Node): boolean {
  return "text" in node && node.value === null;
}

/** How Go programs and Helm charts write out a key that is not set: null, "", {} or []. */
export function isEmpty(node: Node): boolean {
  if ("text" in node) return node.value === null || node.text === "";
  return ("items" in node ? node.items : node.entries).length === 0;
}

/** Aliases may repeat this many nodes in all, which a few lines could otherwise make billions. */
const MAX_REPEATED_NODES = 1_000_000;
const MAX_DEPTH = 64;

const NO_TABS = "YAML does not allow a tab as indentation: use spaces";

const SYNTAX_HINTS: Partial<Record<yaml.ErrorCode, string>> = {
  TAB_AS_INDENT: NO_TABS,
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation here and on the next line, and quote any value that holds ": "',
  BAD_DQ_ESCAPE: "a backslash starts an escape between double quotes: use single quotes",
  TAG_RESOLVE_FAILED: 'a value that starts with "!" is a YAML tag, and none is supported: quote the value',
  BAD_SCALAR_START: "a value cannot start with this character: quote it",
  RESOURCE_EXHAUSTION: "nested too deeply",
};

/** What a web page or a word processor leaves in place of the spaces that YAML's structure is made of. */
const ODD_SPACE = /^[ -]*(?:[\w-]+:)? *[\u00a0\u2000-\u200b\u202f\u3000]/;

/** Lines that throw the parser off, so that it complains of something else, further down. */
const CULPRITS: [RegExp, string][] = [
  [/^\s*```/, "this is the fence of a Markdown block: remove it"],
  [/^\s*(\/\/|\/\*)/, "a comment starts with #"],
  [/^ *\t\s*[\w-]/, NO_TABS],
];

class Unreadable extends Error {}

/** With no `root`, the findings say why the text is not YAML. */
export function parseTree(text: string): { root?: Node; findings: Finding[] } {
  const lines = new yaml.LineCounter();
  const documents = yaml.parseAllDocuments(text, { lineCounter: lines, prettyErrors: false, uniqueKeys: false });
  const builder = new TreeBuilder(lines);
  const [first, second] = documents.filter(({ contents }) => !(yaml.isScalar(contents) && contents.value === null));
  for (const [index, line] of text.split("\n").entries()) {
    if (ODD_SPACE.test(line)) builder.fail(index + 1, "has a no-break or other special space: type a plain one");
  }
  const errors = documents.flatMap(({ errors, warnings }) => [...errors, ...warnings]);
  const culprits = errors.length > 0 ? culpritsIn(text) : [];
  if (culprits.length > 0) return { findings: [...builder.findings, ...culprits] };
  for (const error of errors) builder.fail(builder.lineAt(error.pos[0]), syntaxMessage(error));
  if (second) builder.fail(builder.lineAt(second.range[0]), "a second YAML document starts here: keep only one");
  if (builder.findings.length > 0) return { findings: builder.findings };
  try {
    return { root: builder.build(first?.contents, 1, 0), findings: builder.findings };
  } catch (error) {
    if (error instanceof Unreadable) return { findings: builder.findings };
    throw error;
  }
}

function culpritsIn(text: string): Finding[] {
  const lines = text.split("\n");
  return CULPRITS.flatMap(([pattern, cause]): Finding[] => {
    const line = lines.findIndex((written) => pattern.test(written)) + 1;
    return line > 0 ? [{ severity: "error", line, message: `not valid YAML: ${cause}` }] : [];
  });
}

/** What follows a colon in the parser's own message is the file's text, which may be a secret. */
function syntaxMessage({ code, message }: yaml.YAMLError): string {
  return `not valid YAML: ${SYNTAX_HINTS[code] ?? message.replace(/: (?!indicator).*/s, "")}`;
}

class TreeBuilder {
  readonly findings: Finding[] = [];
  private readonly lines: yaml.LineCounter;
  private readonly anchors = new Map<string, { node: Node; size: number }>();
  private built = 0;
  private repeated = 0;

  constructor(lines: yaml.LineCounter) {
    this.lines = lines;
  }

  lineAt(offset: number): number {
    return Math.max(1, this.lines.linePos(offset).line);
  }

  /** One slip sets off several of the parser's complaints, of which the first is the useful one. */
  fail(line: number, message: string): void {
    if (this.findings.at(-1)?.line !== line) this.findings.push({ severity: "error", line, message });
  }

  build(source: unknown, parentLine: number, depth: number): Node {
    if (!yaml.isNode(source)) return { line: parentLine, value: null, text: "", quoted: false };
    const line = source.range ? this.lineAt(source.range[0]) : parentLine;
    if (depth > MAX_DEPTH) this.giveUp(line, `nested more than ${MAX_DEPTH} levels deep`);
    if (yaml.isAlias(source)) return this.resolve(source.source, line);
    const before = this.built++ + this.repeated;
    const node = this.contentOf(source, line, depth + 1);
    if (source.anchor) this.anchors.set(source.anchor, { node, size: this.built + this.repeated - before });
    return node;
  }

  private contentOf(source: yaml.Scalar | yaml.YAMLMap | yaml.YAMLSeq, line: number, depth: number): Node {
    if (yaml.isSeq(source)) return { line, items: source.items.map((item) => this.build(item, line, depth)) };
    if (yaml.isMap(source)) return { line, entries: this.entriesOf(source, line, depth) };
    const text = source.source ?? String(source.value);
    const quoted = source.type !== "PLAIN";
    if (!quoted && /^[\u2018-\u201f]/.test(text)) this.fail(line, `has typographic quotes: type " or ' in their place`);
    return { line, value: source.value, text, quoted };
  }

  private entriesOf(map: yaml.YAMLMap, line: number, depth: number): Entry[] {
    const own: Entry[] = [];
    const merged: Entry[] = [];
    for (const pair of map.items) {
      const key = this.build(pair.key, line, depth);
      const node = this.build(pair.value, key.line, depth);
      if (!("text" in key)) this.fail(key.line, "a key must be plain text; quote a value that starts with { or [");
      else if (key.text !== "<<" || key.quoted) own.push({ key: key.text, line: key.line, node });
      else {
        for (const base of "items" in node ? node.items : [node]) {
          if ("entries" in base) for (const entry of base.entries) merged.push(entry);
          else this.fail(key.line, "<< takes a mapping, or a list of mappings");
        }
      }
    }
    if (merged.length === 0) return own;
    const taken = new Set(own.map(({ key }) => key));
    return [...own, ...merged.filter(({ key }) => !taken.has(key) && taken.add(key))];
  }

  private resolve(name: string, line: number): Node {
    const anchor = this.anchors.get(name);
    if (!anchor) this.giveUp(line, 'a value that starts with "*" is an alias, and this one has no anchor: quote it');
    this.repeated += anchor.size;
    if (this.repeated > MAX_REPEATED_NODES) this.giveUp(line, `aliases repeat more than ${MAX_REPEATED_NODES} values`);
    return anchor.node;
  }

  private giveUp(line: number, message: string): never {
    this.fail(line, message);
    throw new Unreadable();
  }
}
