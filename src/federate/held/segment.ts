import { readPayload } from "../../codec/batch/read.ts";
import { SeriesCursor } from "../../codec/exposition/series-cursor.ts";
import { halvePayload } from "../../codec/remote-write/halve.ts";
import { translatePayload } from "../../codec/remote-write/translate.ts";
import { decompress } from "../../codec/snappy/block.ts";
import { MiB } from "../../model/limits.ts";
import type { MetricsPayload } from "../../model/payload.ts";

/** One request's series, or a part of them, as one row holds them. */
export interface Segment {
  series: number;
  /** For each series 16 bytes: its hash, and the timestamp of its newest sample as a little-endian double. */
  entries: Uint8Array;
  /** Block-Snappy remote write 1.0. */
  payload: Uint8Array;
}

export const ENTRY_BYTES = 16;
export const ENTRY_TIMESTAMP = 8;

/** Before compression. With its entries it always fits a row of 2 MB. */
const SEGMENT_BYTES = 1 * MiB;

export function segmentsOf(payload: MetricsPayload, arrivedMs: number): Segment[] {
  const parts = translatePayload(payload, "remote-write-1").payloads.flatMap(withinRows);
  return parts.filter(({ units }) => units > 0).map(({ bytes }) => segmentOf(bytes, arrivedMs));
}

/** One series that fills a segment by itself, with labels of a megabyte, is left out. */
function withinRows(payload: MetricsPayload): MetricsPayload[] {
  return payload.decodedBytes <= SEGMENT_BYTES ? [payload] : (halvePayload(payload)?.flatMap(withinRows) ?? []);
}

export function segmentOf(payload: Uint8Array, arrivedMs: number): Segment {
  const message = decompress(payload);
  const hashes = readPayload({ format: "remote-write-1", bytes: payload }, (batch) => batch.seriesHashes());
  const series = hashes.length / 2;
  const entries = new DataView(new ArrayBuffer(series * ENTRY_BYTES));
  const cursor = new SeriesCursor(message, arrivedMs);
  for (let i = 0; cursor.next(); i++) {
    entries.setUint32(i * ENTRY_BYTES, hashes[2 * i] as number, true);
    entries.setUint32(i * ENTRY_BYTES + 4, hashes[2 * i + 1] as number, true);
    entries.setFloat64(i * ENTRY_BYTES + ENTRY_TIMESTAMP, cursor.timestampMs, true);
  }
  return { series, entries: new Uint8Array(entries.buffer), payload };
}
