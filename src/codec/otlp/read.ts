import { LRUCache } from "lru-cache";
import { RelayError } from "../../model/error.ts";
import { LIMITS, MiB } from "../../model/limits.ts";
import { formatBytes, printable } from "../../model/text.ts";
import { Batch } from "../batch/batch.ts";
import { buildWithinLimits } from "../batch/build.ts";
import { NONE_REFUSED } from "../batch/refusal.ts";
import { OtlpOption, PointFlaw } from "../generated/kernel.ts";
import { MetricMetadata_MetricType as Type } from "../generated/prometheus/write_pb.ts";
import { MalformedProtobuf } from "../kernel/faults.ts";
import { kernelExports, provideToKernel } from "../kernel/instance.ts";
import { kernelBytes, readText, spanOf, writeText } from "../kernel/memory.ts";
import { labelName, metricName, unitName } from "./names.ts";
import type { OtlpSettings } from "./settings.ts";
import { spellAttribute, spellDecimal } from "./spell.ts";

const kernel = kernelExports<{
  readOtlp(start: number, end: number, options: number, maxSeries: number): number;
  textLength(text: number): number;
}>();

/** With `emitDeltas`, each series of a delta point has this label, with the value `delta`, and no other series has. */
export const TEMPORALITY_LABEL = "__temporality__";

export interface OtlpOptions {
  /** Takes delta points, named as their cumulative series would be, for a caller that adds them up. */
  emitDeltas?: boolean;
}

export interface OtlpMetrics {
  /** Its `refused.units` are data points. */
  batch: Batch;
  /** Why points or exemplars were left out: a sentence for each kind of cause, or "". */
  complaint: string;
}

type FlawCode = (typeof PointFlaw)[Exclude<keyof typeof PointFlaw, "None">];

const { otlpNameBytes, labelsPerSeries, attributeDepth, compoundAttributeBytes } = LIMITS;

const FLAWS: Record<FlawCode, string> = {
  [PointFlaw.Delta]:
    "has delta temporality, which the relay adds up only for a staged destination: set " +
    "OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE=cumulative, or use the Collector's deltatocumulative processor",
  [PointFlaw.NoTemporality]: "does not say its aggregation_temporality: send it as cumulative",
  [PointFlaw.NoTime]: "has a point with no time_unix_nano",
  [PointFlaw.BadMetricName]: `needs a name with a letter or a digit, and a name and unit of at most ${formatBytes(otlpNameBytes)}`,
  [PointFlaw.BadLabelName]: `has an attribute whose key has no letter or digit, or is over ${formatBytes(otlpNameBytes)}`,
  [PointFlaw.NotUtf8]: "has text that is not UTF-8, in itself or in its resource",
  [PointFlaw.TooManyLabels]: `has more than ${labelsPerSeries} attributes or labels, in a point or in its resource`,
  [PointFlaw.NestedTooDeeply]: `has an attribute that is damaged, over ${formatBytes(compoundAttributeBytes)}, or nested more than ${attributeDepth} deep`,
  [PointFlaw.ScaleTooLow]: "has an exponential histogram with a scale below -4, which Prometheus cannot store",
  [PointFlaw.BrokenHistogram]: "has a histogram whose buckets do not fit its bounds or its count",
  [PointFlaw.BadExemplar]: "has an exemplar with no value or a bad attribute, which alone was left out",
};

/** For the length of one `readOtlp`. */
let current: { config: OtlpSettings; unit: string; points: number; causes: Map<number, string> };

const NO_TEXT = 0;
const textOrNone = (value: string | undefined) => (value ? writeText(value) : NO_TEXT);
const isOverlong = (text: number) => kernel.textLength(text) > otlpNameBytes;

/** A fleet sends the same names again and again, and working one out costs as much as reading ten points. */
const metricNames = new LRUCache<string, string>({
  maxSize: 1 * MiB,
  sizeCalculation: (name, key) => name.length + key.length + 64,
});

provideToKernel("takeUnit", (unit) => {
  if (isOverlong(unit)) return NO_TEXT;
  current.unit = readText(unit);
  return writeText(unitName(current.unit));
});
provideToKernel("metricNameOf", (text, type, isGauge) => {
  if (isOverlong(text)) return NO_TEXT;
  const { config, unit } = current;
  const given = readText(text);
  const kind = type === Type.COUNTER ? "total" : isGauge && unit === "1" ? "ratio" : "";
  const key = `${config.translation_strategy} ${kind} ${unit.length} ${unit}${given}`;
  let name = metricNames.get(key);
  if (name === undefined) {
    name = metricName(config, given, unit, kind);
    metricNames.set(key, name);
  }
  return textOrNone(name);
});
provideToKernel("labelNameOf", (key) =>
  isOverlong(key) ? NO_TEXT : textOrNone(labelName(current.config, readText(key))),
);
provideToKernel("isPromoted", (key) => {
  const { config } = current;
  if (config.promote_all_resource_attributes) return !config.ignore_resource_attributes.includes(readText(key));
  return config.promote_resource_attributes.includes(readText(key));
});
provideToKernel("spellAttribute", (start, end) => {
  const value = spellAttribute(kernelBytes().subarray(start, end));
  return value === undefined ? NO_TEXT : writeText(value);
});
provideToKernel("spellDecimal", (value) => writeText(spellDecimal(value)));
provideToKernel("refusePoints", (flaw, points, metric) => {
  current.points += points;
  if (current.causes.has(flaw)) return;
  current.causes.set(flaw, `the metric "${printable(readText(metric), 100)}" ${FLAWS[flaw as FlawCode]}`);
});

/** Reads an `ExportMetricsServiceRequest` in protobuf. The batch lives until the caller's kernel scope ends. */
export function readOtlp(message: Uint8Array, config: OtlpSettings, options: OtlpOptions = {}): OtlpMetrics {
  const { start, end } = spanOf(message);
  current = { config, unit: "", points: 0, causes: new Map() };
  try {
    const fix = "send fewer points in each (in the Collector, set the batch processor's send_batch_max_size)";
    const address = buildWithinLimits(fix, (maxSeries) =>
      kernel.readOtlp(start, end, optionBits(config, options), maxSeries),
    );
    const { points, causes } = current;
    const complaint = [...causes.values()].join("; ");
    return { batch: new Batch(address, { ...NONE_REFUSED, units: points }), complaint };
  } catch (error) {
    if (!(error instanceof MalformedProtobuf)) throw error;
    throw new RelayError(
      "invalid",
      `the body is not OTLP metrics in protobuf: the field at byte ${error.address - start} is cut short or has the ` +
        "wrong type. Check the Content-Type and Content-Encoding",
    );
  }
}

function optionBits(config: OtlpSettings, { emitDeltas = false }: OtlpOptions): number {
  const promotes = config.promote_all_resource_attributes || config.promote_resource_attributes.length > 0;
  return (
    (Number(promotes) << OtlpOption.PromoteResource) |
    (Number(config.promote_scope_metadata) << OtlpOption.PromoteScope) |
    (Number(config.keep_identifying_resource_attributes) << OtlpOption.KeepIdentifying) |
    (Number(config.convert_histograms_to_nhcb) << OtlpOption.CustomBuckets) |
    (Number(emitDeltas) << OtlpOption.EmitDeltas)
  );
}
