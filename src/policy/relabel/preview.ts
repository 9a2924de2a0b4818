import type { RelabelPreview } from "../../api/relabel.ts";
import { formatSeries, type Labels, NAME_LABEL, withoutEmpty } from "../../model/series.ts";
import { countOf } from "../../model/text.ts";
import type { RelabelRule } from "./action.ts";
import { type Allowance, explainer } from "./explain.ts";
import { ruleWarnings } from "./warnings.ts";

type Outcomes = RelabelPreview["series"];

/** What the rules do to many series: each one's steps, each rule's effect, and which series become one. */
export function previewRules(
  rules: readonly RelabelRule[],
  inputs: readonly Labels[],
  allowance?: Allowance,
  onProgress?: (done: number) => void,
): RelabelPreview {
  const explain = explainer(rules, allowance);
  const series = inputs.map((input, index) => {
    if (index % 1000 === 0) onProgress?.(index);
    return { input, ...explain(input) };
  });
  const countEffect = (rule: number, effect: string) =>
    series.filter(({ steps }) => steps[rule]?.effect === effect).length;
  return {
    series,
    rules: rules.map(({ action }, rule) => ({
      action,
      changed: countEffect(rule, "changed"),
      dropped: countEffect(rule, "dropped"),
    })),
    collisions: collisionsIn(series),
    warnings: [
      ...ruleWarnings(rules).map(({ rule, message }) => `Rule ${rule + 1}: ${message}`),
      ...namelessWarning(series),
    ],
  };
}

/** A series that was given twice does not collide with itself. */
export function collisionsIn(outcomes: Outcomes): RelabelPreview["collisions"] {
  const groups = new Map<string, { result: Labels; series: number[]; inputs: Set<string> }>();
  for (const [index, { input, result }] of outcomes.entries()) {
    if (!result) continue;
    const key = formatSeries(result);
    const group = groups.get(key) ?? { result, series: [], inputs: new Set() };
    groups.set(key, group);
    group.series.push(index);
    group.inputs.add(formatSeries(withoutEmpty(input)));
  }
  return [...groups.values()].filter(({ inputs }) => inputs.size > 1).map(({ result, series }) => ({ result, series }));
}

function namelessWarning(outcomes: Outcomes): string[] {
  const { length } = outcomes.filter(({ result }) => result && (!(NAME_LABEL in result) || "" in result));
  if (length === 0) return [];
  return [`${countOf(length, "series", "series")} would lack a metric name or a label's name, and not be sent`];
}
