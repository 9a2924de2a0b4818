import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { DRIFT_MS, type Page, type PageOptions, PageWriter, type Survey } from "../exposition/page.ts";
import { MetricType } from "../generated/io/prometheus/metric_family_pb.ts";
import { Conversion } from "../generated/kernel.ts";
import { MetricMetadata_MetricType as MetadataType } from "../generated/prometheus/write_pb.ts";
import { MalformedProtobuf } from "../kernel/faults.ts";
import { kernelExports, provideToKernel } from "../kernel/instance.ts";
import {
  allocate,
  bytesOf,
  copyIn,
  inKernelScope,
  kernelBytes,
  readText,
  type Span,
  spanOf,
} from "../kernel/memory.ts";
import { fieldsInOrder } from "../kernel/record.ts";
import { expandMetric } from "./expand.ts";

export const METRIC_FAMILY_TYPE =
  "application/vnd.google.protobuf; proto=io.prometheus.client.MetricFamily; encoding=delimited";

const kernel = kernelExports<{
  arenaTop(): number;
  convertFamilies(start: number, end: number, conversion: number, describe: boolean): number;
}>();

const METADATA_TYPES = new Map<number, MetadataType>([
  [MetricType.COUNTER, MetadataType.COUNTER],
  [MetricType.GAUGE, MetadataType.GAUGE],
  [MetricType.SUMMARY, MetadataType.SUMMARY],
  [MetricType.HISTOGRAM, MetadataType.HISTOGRAM],
  [MetricType.GAUGE_HISTOGRAM, MetadataType.GAUGEHISTOGRAM],
]);

const FINDINGS = ["series", "past", "future", "oldestMs", "newestMs", "overlong"] as const;
const DOUBLE = Float64Array.BYTES_PER_ELEMENT;

/** Takes what the kernel leaves to JavaScript, for the length of one conversion. */
let current: PageWriter | undefined;

provideToKernel("describeFamily", (name, type, help, unit) => {
  const facts = { type: METADATA_TYPES.get(type) ?? MetadataType.UNKNOWN, help: readText(help), unit: readText(unit) };
  current?.describe(readText(name), facts);
});
provideToKernel("expandMetric", (name, type, start, end) => {
  if (current) expandMetric(current, readText(name), type, kernelBytes().subarray(start, end));
});

/** Reads delimited MetricFamily protobuf. Labels are not yet validated, and may be out of order. */
export function readFamilies(bytes: Uint8Array, options: PageOptions): Page {
  return inKernelScope(() => {
    const { message, ...page } = convertFamilies(spanOf(bytes), options);
    return { ...page, series: bytesOf(message) };
  });
}

/** The same within the kernel. The message lasts until the caller's scope ends. */
export function convertFamilies(input: Span, options: PageOptions): Omit<Page, "series"> & { message: Span } {
  const writer = new PageWriter(options);
  const plain = convertPlain(input, writer);
  const { series: expanded, ...page } = writer.finish();
  allocate(expanded.length);
  kernelBytes().set(expanded, plain.end);
  return { ...page, message: { start: plain.start, end: plain.end + expanded.length } };
}

/** Leaves the series of plain metrics at the top of the arena, and the rest in `writer`. */
function convertPlain(input: Span, writer: PageWriter): Span {
  const { options, survey } = writer;
  const { series, past, future, oldestMs, newestMs, overlong } = survey;
  const settings = {
    nowMs: options.nowMs,
    overwrite: Number(options.overwrite ?? 0),
    driftMs: DRIFT_MS,
    labelBytes: LIMITS.telemeterLabelBytes,
    maxBytes: LIMITS.decodedBytes,
  };
  const fields = { ...settings, series, past, future, oldestMs, newestMs, overlong };
  const initial = Float64Array.from(fieldsInOrder(Conversion, fields, DOUBLE));
  const conversion = copyIn(new Uint8Array(initial.buffer));
  const start = kernel.arenaTop();
  current = writer;
  try {
    const end = kernel.convertFamilies(input.start, input.end, conversion, !options.skipMetadata);
    addFindings(survey, new Float64Array(kernelBytes().buffer, conversion, initial.length));
    return { start, end };
  } catch (error) {
    if (!(error instanceof MalformedProtobuf)) throw error;
    throw new RelayError(
      "invalid",
      `the body is not delimited MetricFamily protobuf: the field at byte ${error.address - input.start} is cut ` +
        "short or has the wrong type. Check the Content-Type and Content-Encoding",
    );
  } finally {
    current = undefined;
  }
}

function addFindings(survey: Survey, conversion: Float64Array): void {
  for (const finding of FINDINGS) {
    const found = conversion[Conversion[finding] / DOUBLE] as number;
    if (finding === "oldestMs") survey.oldestMs = Math.min(survey.oldestMs, found);
    else if (finding === "newestMs") survey.newestMs = Math.max(survey.newestMs, found);
    else survey[finding] += found;
  }
}
