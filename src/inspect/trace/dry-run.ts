import type { TracedSeries, TraceStep } from "../../api/trace.ts";
import type { Batch } from "../../codec/batch/batch.ts";
import { RelayError } from "../../model/error.ts";
import { formatSeries, type Labels } from "../../model/series.ts";
import { runStages } from "../../pipeline/loop.ts";
import type { WriteRequest } from "../../pipeline/request.ts";
import { type Recorder, Run } from "../../pipeline/run.ts";
import type { TenantPipeline } from "../../pipeline/tenant-pipeline.ts";
import type { Relay } from "../../runtime/relay.ts";

/** Runs a request of one series through a pipeline that was built `dry`, and says what each stage did to it. */
export async function dryRun(relay: Relay, pipeline: TenantPipeline, request: WriteRequest, labels: Labels) {
  const traced: TracedSeries = { labels, steps: [], destinations: [] };
  /** By destination, and under "" for the tenant's own stages. */
  const ways = new Map<string, { steps: TraceStep[]; labels?: Labels }>();
  let reasons = new Set<string>();
  const recorder: Recorder = (step) => {
    const { stage, run, before, after, error } = step;
    if (stage === pipeline.all[0]) ways.clear();
    if (before.counts.series === 0) return;
    const name = run.destination?.name ?? "";
    const steps = ways.get(name)?.steps ?? [];
    const reason = Object.keys(run.filtered).find((known) => !reasons.has(known));
    reasons = new Set(Object.keys(run.filtered));
    if (after) steps.push(...stepsOf(step, after, reason));
    else if (error instanceof RelayError) steps.push({ stage: stage.name, effect: "stopped", detail: refused(error) });
    ways.set(name, { steps, labels: after && labelsIn(after) });
  };
  let isRefused = false;
  try {
    await runStages(pipeline, new Run(relay, request, recorder));
  } catch (error) {
    if (!(error instanceof RelayError)) throw error;
    isRefused = true;
  }

  const own = ways.get("");
  if (!own) return { ...traced, steps: [{ stage: "decoding", effect: "stopped" as const, detail: INVALID }] };
  traced.steps = own.steps;
  // What one destination's stage refuses, none gets.
  if (isRefused && own.labels) traced.steps.push(...([...ways.values()].at(-1)?.steps.slice(-1) ?? []));
  if (isRefused || !own.labels) return traced;
  for (const { name } of relay.config.remote_write) {
    const taken = pipeline.destinations.some(({ destination }) => destination.name === name);
    const detail = `The destination's tenants do not include "${pipeline.tenant.name}"`;
    const way = taken
      ? (ways.get(name) ?? { steps: [], labels: own.labels })
      : { steps: [{ stage: "routing", effect: "stopped" as const, detail }] };
    traced.destinations.push({ name, reached: way.labels !== undefined, ...way });
  }
  if (relay.config.federate.enabled) {
    traced.destinations.push({ name: "/federate", reached: true, labels: own.labels, steps: [] });
  }
  return traced;
}

const INVALID = "It is not a valid series, so its sender gets 400";

function refused({ status, message }: RelayError): string {
  return `The whole request is refused with ${status}: ${message}`;
}

function labelsIn(batch: Batch): Labels | undefined {
  return batch.counts.series > 0 ? batch.labelsOf(0) : undefined;
}

function stepsOf({ stage, run, before }: Parameters<Recorder>[0], after: Batch, reason?: string): TraceStep[] {
  const [was, is] = [before.labelsOf(0), labelsIn(after)];
  const words = stage.explain?.(was, is, run.answers?.get(stage));
  if (Array.isArray(words)) return words;
  const step = (effect: TraceStep["effect"], detail: string) => ({
    stage: stage.name,
    effect,
    detail: words ?? detail,
  });
  if (!is) return [step("stopped", `It is filtered as ${reason ?? stage.name}`)];
  if (formatSeries(is) !== formatSeries(was)) return [{ ...step("changed", "Its labels are changed"), labels: is }];
  const fewer = (["samples", "histograms", "exemplars"] as const).filter((k) => after.counts[k] < before.counts[k]);
  if (fewer.length > 0) return [{ ...step("changed", `It loses ${fewer.join(" and ")}`), labels: is }];
  return words ? [step("passed", words)] : [];
}
