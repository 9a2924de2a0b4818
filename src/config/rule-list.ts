import { z } from "zod";
import { printable } from "../model/text.ts";
import { type RelabelRule, relabelRulesSchema } from "../policy/relabel/rule.ts";
import { ruleTraps } from "./checks/traps.ts";
import { type Checked, checkDocument } from "./document/check.ts";
import { findRules, inPlace } from "./find-rules.ts";

const rules = relabelRulesSchema.optional();
const underKey = z.strictObject({
  write_relabel_configs: rules,
  metric_relabel_configs: rules,
  relabel_configs: rules,
});
const NO_CONTENT = /^\s*(?:#|---|$)/;
const STARTS_MAPPING = /^\s*(?:\{|"?\w*relabel_?configs"?:)/i;

/**
 * Rules as people paste them, in YAML or JSON: a list, alone or under its key in prometheus.yml. Several keys apply in
 * Prometheus's order. A whole configuration serves if it has only one list.
 */
export function checkRules(text: string): Checked<RelabelRule[]> {
  const { isWhole, lists } = findRules(text);
  const [first, second] = lists;
  if (!isWhole) return checkList(text);
  if (!second) return checkList(first ? inPlace(first) : "");
  const titles = printable(lists.map(({ title }) => title).join(", "), 300);
  const message = `there are ${lists.length} lists of rules, for different series (${titles}): give one of them`;
  return { findings: [{ severity: "error", line: second.line, message }] };
}

function checkList(text: string): Checked<RelabelRule[]> {
  const firstLine = text.split("\n").find((line) => !NO_CONTENT.test(line));
  if (!STARTS_MAPPING.test(firstLine ?? "")) {
    return checkDocument(text, relabelRulesSchema, { review: (draft) => ruleTraps(draft, []) });
  }
  const { value, findings } = checkDocument(text, underKey, {
    review: (draft) => Object.entries(draft).flatMap(([key, list]) => [...ruleTraps(list, [key])]),
  });
  const lists = value && [value.relabel_configs, value.metric_relabel_configs, value.write_relabel_configs];
  return { value: lists?.flatMap((list) => list ?? []), findings };
}
