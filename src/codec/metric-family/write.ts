import { BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { LIMITS } from "../../model/limits.ts";
import { NAME_LABEL } from "../../model/series.ts";
import { ByteWriter } from "../exposition/byte-writer.ts";
import { spells } from "../exposition/characters.ts";
import { NO_SAMPLE, SeriesCursor } from "../exposition/series-cursor.ts";
import {
  LabelPairSchema,
  MetricFamilySchema,
  MetricSchema,
  MetricType,
  ValueSchema,
} from "../generated/io/prometheus/metric_family_pb.ts";

interface EncodedMetric {
  timestampMs: number;
  bytes: Uint8Array;
}

const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });

/**
 * Delimited MetricFamily protobuf for the newest sample of each series in valid, uncompressed 1.0 messages, in the one
 * shape that telemeter-server takes: untyped families, each in order of time. A sample older than `oldestMs`, or a
 * name or value over 255 bytes, would make that server refuse the whole upload, so such a series is left out.
 */
export function writeFamilies(messages: Uint8Array[], oldestMs: number): { bytes: Uint8Array; series: number } {
  const families = new Map<string, EncodedMetric[]>();
  let series = 0;
  for (const message of messages) {
    for (const cursor = new SeriesCursor(message); cursor.next(); ) {
      if (cursor.timestampMs === NO_SAMPLE || cursor.timestampMs < oldestMs || cursor.stale) continue;
      const metric = encodeMetric(cursor);
      if (!metric) continue;
      if (!families.has(metric.family)) families.set(metric.family, []);
      families.get(metric.family)?.push(metric);
      series++;
    }
  }
  const out = new ByteWriter();
  for (const [name, metrics] of families) {
    const family = encodeFamily(name, metrics);
    out.varint(family.length);
    out.copy(family);
  }
  return { bytes: out.view(), series };
}

function encodeMetric(cursor: SeriesCursor): (EncodedMetric & { family: string }) | undefined {
  const { field } = MetricSchema;
  const writer = new BinaryWriter();
  let family = "";
  cursor.readLabels();
  for (let label = 0; label < cursor.labels.length; label += 4) {
    const [nameStart, nameEnd, valueStart, valueEnd] = cursor.labels.slice(label, label + 4);
    const name = cursor.bytes.subarray(nameStart, nameEnd);
    const value = cursor.bytes.subarray(valueStart, valueEnd);
    if (Math.max(name.length, value.length) > LIMITS.telemeterLabelBytes) return undefined;
    if (spells(name, 0, name.length, NAME_LABEL)) {
      family = decoder.decode(value);
      continue;
    }
    writer.tag(field.label.number, WireType.LengthDelimited).fork();
    writer.tag(LabelPairSchema.field.name.number, WireType.LengthDelimited).bytes(name);
    writer.tag(LabelPairSchema.field.value.number, WireType.LengthDelimited).bytes(value).join();
  }
  writer.tag(field.untyped.number, WireType.LengthDelimited).fork();
  writer.tag(ValueSchema.field.value.number, WireType.Bit64).double(cursor.value).join();
  writer.tag(field.timestampMs.number, WireType.Varint).int64(cursor.timestampMs);
  return { family, timestampMs: cursor.timestampMs, bytes: writer.finish() };
}

function encodeFamily(name: string, metrics: EncodedMetric[]): Uint8Array {
  const { field } = MetricFamilySchema;
  const writer = new BinaryWriter();
  writer.tag(field.name.number, WireType.LengthDelimited).string(name);
  writer.tag(field.type.number, WireType.Varint).int32(MetricType.UNTYPED);
  for (const { bytes } of metrics.sort((a, b) => a.timestampMs - b.timestampMs)) {
    writer.tag(field.metric.number, WireType.LengthDelimited).bytes(bytes);
  }
  return writer.finish();
}
