import type { MetricsFormat } from "../../model/payload.ts";
import { ByteWriter } from "../exposition/byte-writer.ts";
import { WireReader } from "../exposition/wire-reader.ts";

/** The tag of a request's series. Within one, both versions number labels and samples alike. */
const SERIES_TAG: Record<MetricsFormat, number> = { "remote-write-1": 0x0a, "remote-write-2": 0x2a };
const LABELS_FIELD = 1;
const SAMPLE_TAG = 0x12;
const TIMESTAMP_TAG = 0x10;
/** Exemplars and native histograms, in either order. */
const OTHER_POINT_FIELDS = [3, 4];

/** One series of the message, as offsets into it: its labels, then its samples, then the rest, such as metadata. */
interface Series {
  start: number;
  samplesStart: number;
  samplesEnd: number;
  end: number;
  oldestMs: number;
  newestMs: number;
  /** It has float samples and no other points, and its fields come in that order. */
  isPlain: boolean;
  /** Later ones whose samples join it. */
  joined: Series[];
}

/**
 * Writes each series of a merged message once, with all its float samples, which saves its labels and puts like values
 * side by side for the compressor. Every series keeps the order of its points. The message must be valid.
 */
export function gatherSeries(message: Uint8Array, format: MetricsFormat): Uint8Array {
  const request = new WireReader(message);
  const [fields, sample] = [new WireReader(message), new WireReader(message)];
  const output = new ByteWriter();
  output.reserve(message.length);
  const all: Series[] = [];
  const latest = new Map<number, Series>();
  for (let from = 0; request.next(); from = request.end) {
    if (request.tag !== SERIES_TAG[format]) {
      output.copy(message, from, request.end);
      continue;
    }
    const series = readSeries(fields.enter(request), sample);
    // A series whose labels cannot be told might be any, and nothing may pass it.
    if (!series) return message;
    const key = hashOf(message, series.start, series.samplesStart);
    const earlier = latest.get(key);
    if (earlier && canJoin(message, earlier, series)) {
      earlier.joined.push(series);
      earlier.newestMs = series.newestMs;
    } else {
      all.push(series);
      latest.set(key, series);
    }
  }
  for (const { start, samplesEnd, end, joined } of all) {
    output.byte(SERIES_TAG[format]);
    output.varint(joined.reduce((length, later) => length + later.samplesEnd - later.samplesStart, end - start));
    output.copy(message, start, samplesEnd);
    for (const later of joined) output.copy(message, later.samplesStart, later.samplesEnd);
    output.copy(message, samplesEnd, end);
  }
  return output.view();
}

/** Nothing unless its labels come first. */
function readSeries(fields: WireReader, sample: WireReader): Series | undefined {
  const start = fields.end;
  const times = { oldestMs: Number.NaN, newestMs: Number.NaN };
  const series: Series = {
    start,
    samplesStart: start,
    samplesEnd: start,
    end: start,
    ...times,
    isPlain: true,
    joined: [],
  };
  for (; fields.next(); series.end = fields.end) {
    if (fields.tag >> 3 === LABELS_FIELD) {
      if (series.end !== series.samplesStart) return undefined;
      series.samplesStart = series.samplesEnd = fields.end;
    } else if (fields.tag === SAMPLE_TAG && series.end === series.samplesEnd) {
      series.newestMs = timestampOf(sample.enter(fields));
      if (series.samplesEnd === series.samplesStart) series.oldestMs = series.newestMs;
      series.samplesEnd = fields.end;
    } else if (fields.tag === SAMPLE_TAG || OTHER_POINT_FIELDS.includes(fields.tag >> 3)) series.isPlain = false;
  }
  return series;
}

function timestampOf(sample: WireReader): number {
  while (sample.next()) if (sample.tag === TIMESTAMP_TAG) return sample.value;
  return 0;
}

/** The protocol wants one series' samples in rising order, so a repeat or a late sample stays by itself. */
function canJoin(message: Uint8Array, earlier: Series, later: Series): boolean {
  const areEqual = (from: "start" | "samplesEnd", to: "samplesStart" | "end") => {
    const length = later[to] - later[from];
    if (earlier[to] - earlier[from] !== length) return false;
    for (let at = 0; at < length; at++) if (message[earlier[from] + at] !== message[later[from] + at]) return false;
    return true;
  };
  const follows = earlier.isPlain && later.isPlain && later.oldestMs > earlier.newestMs;
  return follows && areEqual("start", "samplesStart") && areEqual("samplesEnd", "end");
}

/** FNV-1a, cut to the integers that a Map holds without boxing. */
function hashOf(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0x811c9dc5;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
  return hash >> 1;
}
