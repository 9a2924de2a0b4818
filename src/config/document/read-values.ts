import { memoize } from "../../model/memoize.ts";
import { printable } from "../../model/text.ts";
import type { Finding, Severity } from "./finding.ts";
import { nearest } from "./nearest.ts";
import { branchFor, camelCase, type Outline } from "./outline.ts";
import type { Section } from "./path.ts";
import { type Entry, isBlank, isEmpty, type Node, type Scalar } from "./tree.ts";

// Prometheus reads YAML 1.1, which has more spellings of these than the parser's YAML 1.2.
const OLD_TRUE = /^(y|Y|yes|Yes|YES|on|On|ON)$/;
const OLD_FALSE = /^(n|N|no|No|NO|off|Off|OFF)$/;
const GROUPED_DIGITS = /^\d+(_\d+)+$/;

const KEY_LIKE = /^[A-Za-z][A-Za-z_.-]*\d*$/;

/** Every accepted spelling of a section's keys, own and foreign, to the usual one. */
const spellingsOf = memoize((outline: Outline) => {
  const keys = [...Object.keys(outline.properties ?? {}), ...Object.keys(outline.foreign ?? {})];
  return new Map(keys.flatMap((key) => [[camelCase(key), key] as const, [key, key] as const]));
});

/** Turns a tree into the plain values that its schema expects, and remembers the line of each. */
export class ValueReader {
  readonly findings: Finding[] = [];
  readonly lines = new Map<object, Map<string | number, number>>();

  read(node: Node, outline: Outline): unknown {
    if ("text" in node) return scalarFor(node, outline);
    if ("entries" in node) return this.readMapping(node.entries, branchFor(outline, "object") ?? {});
    const items = node.items.map((item) => this.read(item, branchFor(outline, "array")?.items ?? {}));
    this.lines.set(items, new Map(node.items.map(({ line }, index) => [index, line])));
    return items;
  }

  private readMapping(written: Entry[], outline: Outline): Section {
    const { properties, additionalProperties: others } = outline;
    const section: Section = {};
    const lines = new Map<string, number>();
    this.lines.set(section, lines);
    const meant = outline.rewrite?.(written) ?? written;
    const entries = others === false ? meant.flatMap((entry) => this.known(entry, outline)) : meant;
    for (const { key, line, node } of entries) {
      if (key === "__proto__") this.report("error", line, "__proto__ cannot be a key");
      else if (lines.has(key)) this.report("error", line, `${quoted(key)} is already given on line ${lines.get(key)}`);
      else if (typeof others === "object" && others.type === "string" && isBlank(node)) {
        this.report("error", line, "a key here has no value: give it one, and quote a value that holds a comma");
      } else {
        lines.set(key, line);
        const own = properties && Object.hasOwn(properties, key) ? properties[key] : undefined;
        const value = own ? this.readKey(node, own) : this.read(node, typeof others === "object" ? others : {});
        if (value !== undefined) section[key] = value;
      }
    }
    return section;
  }

  /** A key with nothing after it has its default, and a section with nothing in it is empty. */
  private readKey(node: Node, outline: Outline): unknown {
    if (!isBlank(node) || branchFor(outline, "null")) return this.read(node, outline);
    if (outline.default !== undefined) return undefined;
    return outline.properties ? {} : null;
  }

  /** What an entry stands for under the section's own keys: itself respelt, other entries, or nothing. */
  private known(entry: Entry, outline: Outline): Entry[] {
    const key = spellingsOf(outline).get(entry.key);
    if (key === undefined) {
      this.report("error", entry.line, unknownKey(entry, Object.keys(outline.properties ?? {})));
      return [];
    }
    const foreign = outline.foreign?.[key];
    const skipsEmpty = foreign && "refused" in foreign ? !foreign.evenEmpty : outline.skipsEmpty;
    if (skipsEmpty && isEmpty(entry.node)) return [];
    if (!foreign) return [{ ...entry, key }];
    if ("into" in foreign) return foreign.into(entry).flatMap((inner) => this.known(inner, outline));
    if ("ignored" in foreign) this.report("warning", entry.line, `${entry.key} is ignored: ${foreign.ignored}`);
    else if (!foreign.unlessFalse || this.read(entry.node, { type: "boolean" }) !== false) {
      this.report("error", entry.line, `${entry.key} is not supported: ${foreign.refused}`);
    }
    return [];
  }

  private report(severity: Severity, line: number, message: string): void {
    this.findings.push({ severity, line, message });
  }
}

/** As in Prometheus, where text is expected `1.0` and `007` are that text. */
function scalarFor({ value, text, quoted }: Scalar, outline: Outline): unknown {
  if (value === null) return value;
  if (!quoted && branchFor(outline, "boolean")) {
    if (typeof value === "boolean") return value;
    if (OLD_TRUE.test(text) || OLD_FALSE.test(text)) return OLD_TRUE.test(text);
  }
  if (branchFor(outline, "string")) return text;
  // A template tends to quote every value.
  if (quoted) return branchFor(outline, "integer") && /^\d+$/.test(text) ? Number(text) : value;
  if (branchFor(outline, "integer") && GROUPED_DIGITS.test(text)) return Number(text.replaceAll("_", ""));
  return value;
}

/** A slip can turn a secret into a key, as in `token:abc` or `{token: ab,cd}`, so not every key is repeated. */
function unknownKey({ key, node }: Entry, known: string[]): string {
  const [, word = "", rest] = /^([^:=\s]*)(.*)/s.exec(key) ?? [];
  if (rest && known.includes(word)) return `${quoted(word)} must be followed by a colon and a space`;
  const meant = nearest(key, known);
  const shown = KEY_LIKE.test(key) && (meant || !isBlank(node)) ? ` ${quoted(key)}` : "";
  if (meant) return `unknown key${shown}; did you mean "${meant}"?`;
  const plain = known.filter((candidate) => !/_(env|file|sha256)$/.test(candidate));
  return `unknown key${shown}; the keys here are ${plain.join(", ")}`;
}

const quoted = (key: string) => `"${printable(key, 40)}"`;
