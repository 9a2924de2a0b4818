import type { Origin } from "../../aggregation/inputs.ts";
import { outputsOf } from "../../aggregation/preview.ts";
import type { AggregationPreview } from "../../api/aggregation.ts";
import type { TracedSeries, TraceStep } from "../../api/trace.ts";
import type { AggregationRule } from "../../config/schema.ts";
import { entryOf } from "../../model/entry-of.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { memoize } from "../../model/memoize.ts";
import { formatSeries, type Labels, NAME_LABEL } from "../../model/series.ts";
import { formatCount, formatDuration, printable } from "../../model/text.ts";
import type { Step } from "../../pipeline/follower.ts";
import type { Seen } from "../watch/series-sample.ts";

export const AGGREGATION_STAGE = "aggregation";

/** A pair of a series and one of its aggregates costs a run through the kernel. */
const MOST_PREVIEWED = 50_000;

type Fate = Pick<TracedSeries["destinations"][number], "steps" | "labels" | "aggregates" | "replaced">;

const stepOf = (effect: TraceStep["effect"], detail: string): TraceStep => ({
  stage: AGGREGATION_STAGE,
  effect,
  detail,
});

/** For a stage that takes the one series of `step` into aggregation: what it does, and the labels that go on. */
export function traceAggregation(step: Step, seen?: Seen): Fate | undefined {
  if (step.stage.name === AGGREGATION_STAGE && !seen?.arrival.isTest) return traceRules(step, seen);
  if (step.stage.name !== "delta_to_cumulative" || !step.run.request.deltas) return undefined;
  const problem = futureOf(seen);
  if (problem) return { steps: [stepOf("stopped", `It is a delta, and the relay ${problem}`)], labels: undefined };
  const steps = [stepOf("passed", "It is a delta, which the relay adds to a running total")];
  return { steps, labels: step.before.labelsOf(0), replaced: true };
}

function futureOf(seen: Seen | undefined): string | undefined {
  const aheadMs = seen ? seen.newestMs - seen.arrival.at : 0;
  if (aheadMs <= LIMITS.aggregationFutureMs) return undefined;
  return `ignores its newest sample, which was ${formatDuration(aheadMs)} ahead of the relay's clock`;
}

function traceRules({ run, before, after }: Step, seen?: Seen): Fate {
  const labels = before.labelsOf(0);
  const origin = { forced: run.forced, ha: run.request.tenant.ha !== undefined };
  const isHistogram = before.counts.samples === 0 && before.counts.histograms > 0;
  const isKept = after?.counts.series === 1;
  const aggregates: Fate["aggregates"] = [];
  const steps = (run.destination?.stream_aggregation ?? []).flatMap((rule, index): TraceStep[] => {
    const all = outputsOf(rule, labels, origin);
    if (!all) return [];
    const outputs = isHistogram ? (outputsOf(forHistograms(rule), labels, origin) ?? []) : all;
    const noOutput =
      all.length === 0 ? "drops it by its relabelling" : "has no total or increase for a native histogram";
    const problem = outputs.length === 0 ? noOutput : futureOf(seen);
    const subject = `Rule ${index + 1}${rule.name ? ` (${printable(rule.name, 80)})` : ""}`;
    if (problem) return [stepOf("passed", `${subject} ${problem}`)];
    const isFirst = aggregates.length === 0;
    aggregates.push(...outputs.map((labels) => ({ rule: index + 1, labels })));
    const names = printable([...new Set(outputs.map((output) => output[NAME_LABEL]))].join(", "), 500);
    const detail = `${subject} takes it into ${names}, every ${formatDuration(rule.interval)}`;
    return [isKept || !isFirst ? stepOf("passed", detail) : { ...stepOf("changed", detail), labels: outputs[0] }];
  });
  const [first] = aggregates;
  if (isKept) return { steps: steps.length > 0 ? steps : [stepOf("passed", "No rule matches it")], labels, aggregates };
  if (first) return { steps, labels: first.labels, aggregates, replaced: true };
  return {
    steps: steps.map((step, index) => (index === steps.length - 1 ? { ...step, effect: "stopped" } : step)),
    labels: undefined,
  };
}

function forHistograms(rule: AggregationRule): AggregationRule {
  return { ...rule, outputs: rule.outputs.filter((output) => /^(total|increase)/.test(output)) };
}

/** What `rules` make of `series`, which are as the rules get them. */
export function previewAggregates(rules: AggregationRule[], series: Labels[], origin: Origin): AggregationPreview {
  const outputs = new Map<string, AggregationPreview["outputs"][number]>();
  const makers = new Map<string, Set<string>>();
  const [kept, replaced] = [new Set<number>(), new Set<number>()];
  let room = MOST_PREVIEWED;
  const effects = rules.map((rule, index) => {
    const effect = { inputs: 0, outputs: -outputs.size };
    series.forEach((input, position) => {
      const made = outputsOf(rule, input, origin);
      room -= 1 + (made?.length ?? 0);
      if (room < 0) {
        const problem = `the rules and series make more than ${formatCount(MOST_PREVIEWED)} combinations`;
        throw new RelayError("too_large", `${problem}: give fewer of either`);
      }
      if (!made) return;
      effect.inputs++;
      (rule.keep_input ? kept : replaced).add(position);
      // Before the output relabelling, which may give different aggregates the same labels.
      const groups = rule.output_relabel_configs.length > 0 && outputsOf(unrelabelled(rule), input, origin);
      for (const labels of made) {
        const key = formatSeries(labels);
        const { inputs } = entryOf(outputs, `${index} ${key}`, () => ({ labels, rule: index, inputs: [] }));
        const maker = `${index} ${inputs.at(-1) === position} ${groups ? formatSeries(groups[0] ?? {}) : ""}`;
        entryOf(makers, key, () => new Set<string>()).add(maker);
        inputs.push(position);
      }
    });
    effect.outputs += outputs.size;
    return effect;
  });
  const passed = [...series.keys()].filter((position) => kept.has(position) || !replaced.has(position));
  const [twice] = [...makers].find(([, made]) => made.size > 1) ?? [];
  return {
    seriesIn: series.length,
    seriesOut: makers.size + passed.length,
    rules: effects,
    outputs: [...outputs.values()],
    series,
    passed,
    warnings: twice ? [`Different aggregates are sent as ${printable(twice, 300)}, and a backend keeps only one`] : [],
  };
}

const unrelabelled = memoize((rule: AggregationRule): AggregationRule => ({ ...rule, output_relabel_configs: [] }));
