import { readFileSync } from "node:fs";
import { inKernelScope } from "../../src/codec/kernel/memory.ts";
import { otlpFromJson } from "../../src/codec/otlp/json.ts";
import { readOtlp } from "../../src/codec/otlp/read.ts";
import { otlpSection } from "../../src/config/sections/otlp.ts";
import { decodeWrite, V2 } from "./remote-write.ts";

export const TIME_MS = 1_798_100_000_000;
export const nanos = (ms) => `${ms}000000`;

export const RECORDED_OTLP = readFileSync("test/fixtures/recorded/otlp/cases.jsonl", "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

/** A string is a `stringValue`, and anything else is an `AnyValue` already. */
export function attributesOf(values) {
  return Object.entries(values).map(([key, value]) => ({
    key,
    value: typeof value === "string" ? { stringValue: value } : value,
  }));
}

export function pointOf(attributes = {}, fields = { asDouble: 1 }) {
  return { attributes: attributesOf(attributes), timeUnixNano: nanos(TIME_MS), ...fields };
}

export function gaugeOf(name, dataPoints = [pointOf()], rest = {}) {
  return { name, gauge: { dataPoints }, ...rest };
}

export function counterOf(name, dataPoints = [pointOf()], aggregationTemporality = 2) {
  return { name, sum: { dataPoints, aggregationTemporality, isMonotonic: true } };
}

/** A request of one resource and one scope, as JSON has it. */
export function requestOf(metrics, resource = {}, scope = {}) {
  return {
    resourceMetrics: [{ resource: { attributes: attributesOf(resource) }, scopeMetrics: [{ scope, metrics }] }],
  };
}

export function protobufOf(request) {
  return otlpFromJson(Buffer.from(JSON.stringify(request)));
}

/** What a request, in protobuf or as an object, becomes: `{series, metadata, rejected, complaint}`. */
export function translate(request, { otlp = {}, format = V2, ...options } = {}) {
  const message = request instanceof Uint8Array ? request : protobufOf(request);
  return inKernelScope(() => {
    const { batch, complaint } = readOtlp(message, otlpSection.parse(otlp), options);
    const written = batch.encode(format).payloads.map(({ bytes }) => decodeWrite(format, bytes));
    const all = (part) => written.flatMap((each) => each[part]);
    return { series: all("series"), metadata: all("metadata"), rejected: batch.refused.units, complaint };
  });
}
