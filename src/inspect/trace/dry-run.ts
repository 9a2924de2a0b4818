import type { TracedSeries, TraceStep } from "../../api/trace.ts";
import type { Batch } from "../../codec/batch/batch.ts";
import { type BatchInput, indexPayload } from "../../codec/batch/read.ts";
import { encodeSeries } from "../../codec/remote-write/series.ts";
import { RelayError } from "../../model/error.ts";
import { formatSeries, type Labels } from "../../model/series.ts";
import { type Step, wayOf } from "../../pipeline/follower.ts";
import { runStages } from "../../pipeline/loop.ts";
import type { WriteRequest } from "../../pipeline/request.ts";
import { type Recorder, Run } from "../../pipeline/run.ts";
import { RECEIVER_STAGE } from "../../pipeline/stages/receiver-filters.ts";
import type { TenantPipeline } from "../../pipeline/tenant-pipeline.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Failure, Seen, Stop } from "../watch/series-sample.ts";
import { AGGREGATION_STAGE, traceAggregation } from "./aggregates.ts";

/** A series' steps through the tenant's stages or one destination's. It has no labels once it has been stopped. */
interface Way extends Pick<TracedSeries["destinations"][number], "aggregates" | "replaced"> {
  steps: TraceStep[];
  labels?: Labels;
  hasSamples?: boolean;
}

/** A request that holds these series, each with one sample. */
export function inputOf(series: readonly Labels[]): BatchInput {
  const samples = [{ value: 1, timestamp: BigInt(Date.now()) }];
  const bytes = encodeSeries(series.map((labels) => ({ labels, samples })));
  return { format: "remote-write-1", bytes, compressed: false };
}

/** Runs a request through a pipeline that was built `dry`. Gives the refusal, if a stage refuses all of it. */
export async function dryRun(relay: Relay, pipeline: TenantPipeline, request: WriteRequest, recorder: Recorder) {
  let stage = "decoding";
  const record: Recorder = (step) => {
    stage = step.stage.name;
    recorder(step);
  };
  try {
    await runStages(pipeline, new Run(relay, request, record));
    return undefined;
  } catch (error) {
    if (error instanceof RelayError) return { stage, status: error.status, message: error.message };
    throw error;
  }
}

/**
 * Says what each stage does to one series. For one that has been `seen`, the record of its last request decides where
 * it stopped, since that can depend on the time and on other series. The dry run supplies the labels and the words.
 */
export async function traceSeries(relay: Relay, pipeline: TenantPipeline, labels: Labels, seen?: Seen) {
  const { tenant } = pipeline;
  const ways = new Map<string, Way>();
  const refused = seen?.arrival.refusal;
  let arrived: Batch | undefined;
  const request = seen ? replayOf(seen) : { input: inputOf([labels]) };
  const refusedNow = await dryRun(relay, pipeline, { tenant, ...request }, (step) => {
    if (step.run.arrived !== arrived) ways.clear();
    arrived = step.run.arrived;
    const name = wayOf(step);
    const way = ways.get(name) ?? { steps: [], labels: name ? ways.get("")?.labels : labels };
    ways.set(name, way);
    if (step.stage.name === refused?.stage) way.labels = undefined;
    if (!way.labels || !step.after || step.before.counts.series === 0) return;
    const fate = traceAggregation(step, seen);
    if (fate) Object.assign(way, fate, { steps: [...way.steps, ...fate.steps] });
    if (fate || step.stage.name === AGGREGATION_STAGE) return;
    const stop = seen?.stops?.find((each) => each.way === name && each.stage === step.stage.name);
    const after = stop || step.after.counts.series === 0 ? undefined : step.after;
    way.steps.push(...stepsOf(step, after, stop));
    Object.assign(way, { labels: after?.labelsOf(0), hasSamples: step.after.counts.samples > 0 });
  });

  const own = ways.get("") ?? { steps: [] };
  const traced: TracedSeries = { labels, steps: own.steps, destinations: [] };
  const refusal = refused ?? refusedNow;
  if (refusal) own.steps.push(refusalStep(refusal));
  else if (arrived?.counts.series === 0) {
    own.steps.push({ stage: "decoding", effect: "stopped", detail: `It is invalid: ${arrived.refused.reason}` });
  }
  if (own.steps.at(-1)?.effect === "stopped") return traced;

  for (const { name } of relay.config.remote_write) {
    const detail = `The destination's tenants do not include "${tenant.name}"`;
    const way: Way = pipeline.destinations.some(({ destination }) => destination.name === name)
      ? (ways.get(name) ?? { ...own, steps: [] })
      : { steps: [{ stage: "routing", effect: "stopped", detail }] };
    const { labels, steps, aggregates, replaced } = way;
    traced.destinations.push({ name, reached: labels !== undefined, labels, steps, aggregates, replaced });
  }
  if (relay.config.federate.enabled) {
    const isDelta = seen?.arrival.deltas;
    const detail = `${isDelta ? "Deltas" : "Native histograms"} are not held`;
    const unheld: TraceStep = { stage: "federate", effect: "stopped", detail };
    const fate =
      own.hasSamples && !isDelta
        ? { reached: true, labels: own.labels, steps: [] }
        : { reached: false, steps: [unheld] };
    traced.destinations.push({ name: "/federate", ...fate });
  }
  return traced;
}

export function refusalStep({ stage, status, message }: Failure & { stage: string }): TraceStep {
  return { stage, effect: "stopped", detail: `The sender gets ${status} for the whole request: ${message}` };
}

function replayOf({
  sent,
  prepared,
  arrival: { cluster, forced, deltas, isPrepared },
}: Seen): Omit<WriteRequest, "tenant"> {
  // Only the routes of Telemeter and scrape jobs have filters, and the same series may since have come by another.
  const prepare = prepared && isPrepared ? () => indexPayload(prepared) : undefined;
  return { input: () => indexPayload(sent), prepare, cluster, labels: forced, deltas, replayed: true };
}

/** In the stage's own words if it has any. */
function stepsOf({ stage, run, before }: Step, after: Batch | undefined, stop?: Stop): TraceStep[] {
  const [was, is] = [before.labelsOf(0), after?.labelsOf(0)];
  const words = stage.explain?.(was, is, run.answers?.get(stage));
  if (Array.isArray(words)) return words;
  const name = stage.name === RECEIVER_STAGE && run.request.cluster !== undefined ? "telemeter" : stage.name;
  const step = (effect: TraceStep["effect"], detail: string) => ({ stage: name, effect, detail: words ?? detail });
  if (!after || !is) {
    return [step("stopped", `It is filtered as ${stop?.reason ?? Object.keys(run.filtered).at(-1) ?? name}`)];
  }
  if (formatSeries(is) !== formatSeries(was)) return [{ ...step("changed", "Its labels are changed"), labels: is }];
  const lost = (["samples", "histograms", "exemplars"] as const).filter(
    (kind) => after.counts[kind] < before.counts[kind],
  );
  if (lost.length > 0) return [{ ...step("changed", `It loses ${lost.join(" and ")}`), labels: is }];
  return words ? [step("passed", words)] : [];
}
