import type { RelabelOutcome, RelabelPreview } from "../../client/index.ts";
import { formatSeries, withoutEmpty } from "../../model/series.ts";
import { countOf, formatCount } from "../../model/text.ts";
import { section } from "../output/print.ts";
import { table } from "../output/table.ts";

export interface LayoutOptions {
  steps?: boolean;
  summary?: boolean;
}

type Outcome = RelabelPreview["series"][number];

const FATES = ["unchanged", "changed", "dropped"] as const;
const INDENT = " ".repeat("unchanged  ".length);
const COLLISIONS_SHOWN = 20;
const MEMBERS_SHOWN = 5;

export function layOutPreview(preview: RelabelPreview, source: string, options: LayoutOptions): string[] {
  const { series, rules } = preview;
  const fates = series.map(fateOf);
  const counts = FATES.map((fate) => `${formatCount(fates.filter((each) => each === fate).length)} ${fate}`);
  return [
    `${countOf(rules.length, "rule")} from ${source}, on ${formatCount(series.length)} series: ${counts.join(", ")}`,
    ...section("Series", options.summary ? [] : series.flatMap((outcome) => outcomeLines(outcome, options))),
    ...section("Rules", ruleLines(preview)),
    ...section("Collisions: the upstream would refuse or mix their samples", collisionLines(preview)),
    ...section("Warnings", preview.warnings),
  ];
}

function fateOf({ input, result }: Outcome): (typeof FATES)[number] {
  if (!result) return "dropped";
  return sameSeries(input, result) ? "unchanged" : "changed";
}

/** A label with an empty value is no label. */
export function sameSeries(...pair: [Outcome["input"], Outcome["input"]]): boolean {
  const [a, b] = pair.map((labels) => formatSeries(withoutEmpty(labels)));
  return a === b;
}

function outcomeLines(outcome: Outcome, { steps }: LayoutOptions): string[] {
  const fate = fateOf(outcome);
  const { input, result } = outcome;
  const ending = result ? (fate === "changed" ? [`now ${formatSeries(result)}`] : []) : stepLines(outcome).slice(-1);
  const detail = steps ? stepLines(outcome) : ending;
  return [fate.padEnd(INDENT.length) + formatSeries(input), ...detail.map((line) => INDENT + line)];
}

/** The steps that did something. Rules are numbered from 1, as people count them. */
export function stepLines({ steps }: RelabelOutcome): string[] {
  return steps
    .filter(({ effect }) => effect !== "unchanged")
    .map(({ rule, action, labels, reason }) => {
      const effect = labels ? `makes ${formatSeries(labels)}` : `drops it${reason ? `: ${reason}` : ""}`;
      return `rule ${rule + 1} (${action}) ${effect}`;
    });
}

function ruleLines({ rules }: RelabelPreview): string[] {
  if (rules.length === 0) return [];
  return table([...rules.entries()], {
    RULE: ([index]) => index + 1,
    ACTION: ([, { action }]) => action,
    CHANGED: ([, { changed }]) => changed,
    DROPPED: ([, { dropped }]) => dropped,
  });
}

function collisionLines({ collisions, series }: RelabelPreview): string[] {
  const lines = collisions.slice(0, COLLISIONS_SHOWN).flatMap(({ result, series: indexes }) => {
    const members = [...new Set(indexes.map((index) => formatSeries(series[index]?.input ?? {})))];
    const shown = [...members.slice(0, MEMBERS_SHOWN), ...moreLines(members.length - MEMBERS_SHOWN)];
    return [`${formatSeries(result)} is made of`, ...shown.map((line) => `  ${line}`)];
  });
  return [...lines, ...moreLines(collisions.length - COLLISIONS_SHOWN)];
}

function moreLines(count: number): string[] {
  return count > 0 ? [`... and ${formatCount(count)} more; --json lists them`] : [];
}
