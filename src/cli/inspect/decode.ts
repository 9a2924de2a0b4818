import type { BundleView } from "../../client/index.ts";
import { readBatch } from "../../codec/batch/read.ts";
import type { Page } from "../../codec/exposition/page.ts";
import { asUtf8 } from "../../codec/exposition/parse.ts";
import { pageInput, readPage } from "../../codec/exposition/read-page.ts";
import { readFamilies } from "../../codec/metric-family/read.ts";
import { otlpFromJson } from "../../codec/otlp/json.ts";
import { bundleView } from "../../codec/suse/bundle-view.ts";
import { Fields } from "../../codec/suse/fields.ts";
import { jsonAsUtf8 } from "../../codec/suse/json-text.ts";
import { readReport } from "../../codec/suse/read-report.ts";
import { unpackBundles } from "../../codec/suse/staged-bundles.ts";
import { startsWith, utf8 } from "../../model/bytes.ts";
import { markedEncoding } from "../../model/encoding.ts";
import { messageOf, RelayError } from "../../model/error.ts";
import type { MetricsFormat } from "../../model/payload.ts";
import { isOtlpProtobuf, looksLikeJson, looksLikeLineProtocol, looksLikeOtlpJson } from "../file-kind.ts";
import { NO_TIMESTAMP, readMetrics } from "./metrics.ts";
import { type Translated, type Translation, translateLines, translateOtlp } from "./translated.ts";
import { type Unwrapped, unwrap } from "./unwrap.ts";

export interface MetricsContent extends Translated {
  kind: MetricsFormat | "metric-families" | "exposition" | "otlp" | "otlp-json" | "influx";
  /** Why a relay would refuse the body, or some of its series. */
  refusal?: string;
}

export interface SuseContent {
  kind: "suse-report" | "suse-bundles";
  report?: { reportId: string; clientId: string; timestamp: string; tags: string[] };
  bundles: BundleView[];
}

export type Decoded = (MetricsContent | SuseContent) & { wrappers: string[]; bytes: number; decodedBytes: number };

/** A message's first byte is the tag of one of its fields, and the two versions have none in common. */
const FORMAT_BY_TAG = new Map<number | undefined, MetricsFormat>([
  [undefined, "remote-write-1"],
  [0x0a, "remote-write-1"],
  [0x1a, "remote-write-1"],
  [0x22, "remote-write-2"],
  [0x2a, "remote-write-2"],
]);

const STAGED_START = utf8('{"format":');
const PAGE_OPTIONS = { nowMs: NO_TIMESTAMP };

/** Whatever a relay takes or keeps, told by its bytes alone. Throws RelayError. */
export function decodeBody(body: Uint8Array, translation: Translation = {}): Decoded {
  if (body.length === 0) throw new RelayError("invalid", "it is empty");
  const unwrapped = unwrap(body);
  const { bytes, wrappers } = unwrapped;
  const content = isText(bytes) ? fromText(asUtf8(bytes), translation) : fromBinary(unwrapped, translation);
  return { wrappers, bytes: body.length, decodedBytes: bytes.length, ...content };
}

/** Protobuf with a label or a metric in it has one of these tags near its start, and text has none of them. */
export function isText(bytes: Uint8Array): boolean {
  const start = bytes.subarray(0, 4096);
  if (markedEncoding(start)) return true;
  return start.length > 0 && !start.some((byte) => (byte > 0 && byte <= 0x08) || (byte >= 0x10 && byte <= 0x19));
}

function fromText(bytes: Uint8Array, translation: Translation): MetricsContent | SuseContent {
  if (startsWith(bytes, STAGED_START)) return { kind: "suse-bundles", bundles: unpackBundles(bytes).map(bundleView) };
  if (looksLikeOtlpJson(bytes))
    return { kind: "otlp-json", ...translateOtlp(otlpFromJson(jsonAsUtf8(bytes)), translation) };
  if (!looksLikeJson(bytes) && looksLikeLineProtocol(bytes))
    return { kind: "influx", ...translateLines(bytes, translation) };
  if (!looksLikeJson(bytes)) return pageContent("exposition", readPage(bytes, null, PAGE_OPTIONS));
  if (!Fields.of(bytes).raw("telemetryBundles")) {
    throw new RelayError("invalid", "it is JSON with no telemetryBundles, so it is not a SUSE report, nor is it OTLP");
  }
  const { id, clientId, timestamp, tags, bundles } = readReport(bytes);
  const report = { reportId: id, clientId: String(clientId), timestamp, tags: tags.filter((tag) => tag !== "") };
  return { kind: "suse-report", report, bundles: bundles.map(bundleView) };
}

function fromBinary({ bytes, wrappers, notSnappy }: Unwrapped, translation: Translation): MetricsContent {
  if (isOtlpProtobuf(bytes)) return { kind: "otlp", ...translateOtlp(bytes, translation) };
  const format = FORMAT_BY_TAG.get(bytes[0]);
  const causes = wrappers.at(-1)?.endsWith("Snappy") ? [] : [`as Snappy: ${notSnappy}`];
  if (format) {
    try {
      return metricsContent(format, { format, bytes });
    } catch (error) {
      causes.push(`as remote write: ${refusalOf({ format, bytes }) ?? messageOf(error)}`);
    }
  }
  try {
    return pageContent("metric-families", readFamilies(bytes, PAGE_OPTIONS));
  } catch (error) {
    if (wrappers.includes("framed Snappy")) causes.push(`as a Telemeter upload: ${messageOf(error)}`);
  }
  const what = wrappers.length > 0 ? `what is inside ${wrappers.join(" and ")}` : "it";
  const verdict = `${what} is damaged, or is not remote write, OTLP, a Telemeter upload, text or a SUSE report`;
  throw new RelayError("invalid", [verdict, ...causes].join("\n  "));
}

function pageContent(kind: MetricsContent["kind"], { series, metadata }: Page): MetricsContent {
  return metricsContent(kind, pageInput(series, metadata));
}

interface Message {
  format: MetricsFormat;
  bytes: Uint8Array;
}

function metricsContent(kind: MetricsContent["kind"], message: Message): MetricsContent {
  return { kind, ...readMetrics(message.bytes, message.format), refusal: refusalOf(message) };
}

function refusalOf(message: Message): string | undefined {
  try {
    return readBatch({ ...message, compressed: false }, ({ refused }) => refused.reason || undefined);
  } catch (error) {
    return messageOf(error);
  }
}
