import { create, toBinary } from "@bufbuild/protobuf";
import { concatBytes } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import type { FamilyMetadata } from "../../model/series.ts";
import { printable } from "../../model/text.ts";
import { indexMessage } from "../batch/read.ts";
import { WriteRequestSchema } from "../generated/prometheus/write_pb.ts";
import { bytesOf, type Span, spanOf } from "../kernel/memory.ts";
import { convertFamilies, readFamilies } from "../metric-family/read.ts";
import type { Page, PageOptions } from "./page.ts";
import { asUtf8, parseExposition } from "./parse.ts";

const decoder = new TextDecoder();

/** Reads a page in the format that its Content-Type names. With another type, such as curl's default, it is text. */
export function readPage(bytes: Uint8Array, contentType: string | null, options: PageOptions): Page {
  if (isProtobuf(contentType)) return readFamilies(bytes, options);
  const type = normalized(contentType);
  const text = asUtf8(bytes);
  // Reading OpenMetrics as text would take its seconds for milliseconds.
  const openMetrics = type.startsWith("application/openmetrics-text") || (!type.includes("version=") && hasEof(text));
  return parseExposition(text, openMetrics ? "openmetrics" : "text", options);
}

/** As `readPage`, as a batch that lives until the caller's kernel scope ends. */
export function openPage(content: Uint8Array | Span, contentType: string | null, options: PageOptions) {
  if ("start" in content && options.skipMetadata && isProtobuf(contentType)) {
    const { message, survey } = convertFamilies(content, options);
    return { batch: indexMessage(message), survey };
  }
  const bytes = "start" in content ? bytesOf(content) : content;
  const { series, metadata, survey } = readPage(bytes, contentType, options);
  return { batch: indexMessage(spanOf(pageInput(series, options.skipMetadata ? [] : metadata).bytes)), survey };
}

function isProtobuf(contentType: string | null): boolean {
  const type = normalized(contentType);
  if (!type.includes("protobuf")) return false;
  if (type.includes("proto=io.prometheus.client.metricfamily") && !/encoding=(?!delimited)/.test(type)) return true;
  throw new RelayError(
    "unsupported",
    `Content-Type "${printable(contentType ?? "", 120)}" is not an exposition format: send text, OpenMetrics or ` +
      "delimited MetricFamily protobuf. Remote write goes to /api/v1/write",
  );
}

function normalized(contentType: string | null): string {
  return contentType?.toLowerCase().replace(/["\s]/g, "") ?? "";
}

function hasEof(text: Uint8Array): boolean {
  return /(^|\n)# EOF\s*$/.test(decoder.decode(text.subarray(-64)));
}

/** Series and metadata as the one uncompressed 1.0 message that `readBatch` takes. */
export function pageInput(series: Uint8Array, families: readonly FamilyMetadata[] = []) {
  const metadata = families.map(({ family, ...facts }) => ({ metricFamilyName: family, ...facts }));
  const described = metadata.length > 0 ? [toBinary(WriteRequestSchema, create(WriteRequestSchema, { metadata }))] : [];
  return { format: "remote-write-1", bytes: concatBytes([series, ...described]), compressed: false } as const;
}
