import * as yaml from "yaml";

/** One list of relabel rules in a larger document. */
export interface FoundRules {
  /** Such as "metric_relabel_configs of node". */
  title: string;
  /** The list alone, as block YAML with its comments. */
  text: string;
  /** The line of the document at which `text` starts. */
  line: number;
}

export interface RuleDocument {
  /** A whole configuration, or a job, whose lists apply to different series. Otherwise the document is only rules. */
  isWhole: boolean;
  /** In the order in which Prometheus applies them. None for a list that is under no key. */
  lists: FoundRules[];
}

/** In that order, each also as the Prometheus Operator spells it. */
const KEYS = [
  ["relabel_configs", "relabelConfigs", "relabelings"],
  ["metric_relabel_configs", "metricRelabelConfigs", "metricRelabelings"],
  ["write_relabel_configs", "writeRelabelConfigs"],
];
const SECTIONS = ["global", "scrape_configs", "remote_write", "tenants"];

const stepOf = (key: unknown) => KEYS.findIndex((spellings) => spellings.includes(String(key)));

/** Finds the lists of rules in a prometheus.yml, a relay.yaml or a part of one. Text that is not YAML has none. */
export function findRules(source: string): RuleDocument {
  const lines = new yaml.LineCounter();
  const document = yaml.parseDocument(source, { lineCounter: lines, prettyErrors: false, merge: true });
  if (document.errors.length > 0) return { isWhole: false, lists: [] };
  const found: (FoundRules & { step: number })[] = [];
  let isWhole = yaml.isMap(document.contents) && SECTIONS.some((key) => document.has(key));

  yaml.visit(document, {
    Pair(_, { key, value }, path) {
      const list = yaml.isAlias(value) ? value.resolve(document) : value;
      const step = stepOf(key);
      if (step < 0 || !yaml.isSeq(list) || list.items.length === 0) return undefined;
      const owner = path.at(-1) as yaml.YAMLMap;
      isWhole ||= owner !== document.contents || owner.has("job_name") || owner.has("url");
      const { line, col } = lines.linePos(list.range?.[0] ?? 0);
      const name = owner.get("job_name") ?? owner.get("name");
      const title = `${key} ${name === undefined ? `at line ${line}` : `of ${name}`}`;
      const text = standsAlone(list) ? cutOut(source, list, col - 1) : writtenOut(document, list);
      found.push({ title, text, line, step });
      return yaml.visit.SKIP;
    },
  });
  return { isWhole, lists: found.sort((a, b) => a.step - b.step).map(({ step: _, ...list }) => list) };
}

/** The list at the lines that it has in its document, so that a mistake in it is reported where the user sees it. */
export function inPlace({ text, line }: FoundRules): string {
  return "\n".repeat(line - 1) + text;
}

function standsAlone(list: yaml.YAMLSeq): boolean {
  let hasAlias = false;
  yaml.visit(list, {
    Alias() {
      hasAlias = true;
    },
  });
  return !list.flow && !hasAlias;
}

function cutOut(source: string, { range }: yaml.YAMLSeq, indent: number): string {
  const text = source.slice(range?.[0], range?.[1]).trimEnd();
  return `${text.replace(new RegExp(`\n {0,${indent}}`, "g"), "\n")}\n`;
}

/** If its aliases cannot be resolved, or repeat too much, it stays as it is, for the checker to say so. */
function writtenOut(document: yaml.Document, list: yaml.YAMLSeq): string {
  try {
    return yaml.stringify(list.toJS(document), { version: "1.1", lineWidth: 0, aliasDuplicateObjects: false });
  } catch {
    return `${JSON.stringify(list.toJSON())}\n`;
  }
}
