import { DRIFT_MS } from "./page.ts";
import { TAG } from "./tags.ts";
import { WireReader } from "./wire-reader.ts";

/** The timestamp of a series that has no sample which text can carry. */
export const NO_SAMPLE = -1;

/** Below every other sample's rank, and above `NO_SAMPLE`. */
const FROM_THE_FUTURE = -0.5;

/**
 * The sample of a series with the highest rank is its newest. One that was dated well after it arrived would hide all
 * that follow, so it counts only while the series has no other.
 */
export function rankOf(timestampMs: number, arrivedMs: number): number {
  return timestampMs > arrivedMs + DRIFT_MS ? FROM_THE_FUTURE : timestampMs;
}

const STALE_HIGH = 0x7ff00000;
const STALE_LOW = 2;

/** Walks the series of a valid, uncompressed remote write 1.0 message, and finds the newest sample of each. */
export class SeriesCursor {
  timestampMs = NO_SAMPLE;
  value = 0;
  stale = false;
  /** Offsets in `bytes`, four a label: where its name starts and ends, and where its value does. */
  readonly labels: number[] = [];

  private readonly view: DataView;
  private readonly request: WireReader;
  private readonly series: WireReader;
  private readonly inner: WireReader;

  constructor(
    readonly bytes: Uint8Array,
    private readonly arrivedMs = Number.POSITIVE_INFINITY,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.request = new WireReader(bytes);
    this.series = new WireReader(bytes);
    this.inner = new WireReader(bytes);
  }

  next(): boolean {
    const { request, series } = this;
    do if (!request.next()) return false;
    while (request.tag !== TAG.series);
    this.timestampMs = NO_SAMPLE;
    for (series.enter(request); series.next(); ) if (series.tag === TAG.sample) this.readSample();
    return true;
  }

  /** Fills `labels` for the current series. */
  readLabels(): void {
    const { series, inner, labels } = this;
    labels.length = 0;
    for (series.enter(this.request); series.next(); ) {
      if (series.tag !== TAG.label) continue;
      const label = labels.push(0, 0, 0, 0) - 4;
      for (inner.enter(series); inner.next(); ) {
        if (inner.tag !== TAG.labelName && inner.tag !== TAG.labelValue) continue;
        const slot = inner.tag === TAG.labelName ? label : label + 2;
        labels[slot] = inner.start;
        labels[slot + 1] = inner.end;
      }
    }
  }

  private readSample(): void {
    const { inner, view } = this;
    let timestampMs = 0;
    let at = -1;
    for (inner.enter(this.series); inner.next(); ) {
      if (inner.tag === TAG.sampleValue) at = inner.start;
      if (inner.tag === TAG.sampleTimestamp) timestampMs = inner.value;
    }
    // One negative or overflowing timestamp would make Prometheus refuse the whole page.
    if (timestampMs < 0 || timestampMs > Number.MAX_SAFE_INTEGER) return;
    if (rankOf(timestampMs, this.arrivedMs) < rankOf(this.timestampMs, this.arrivedMs)) return;
    this.timestampMs = timestampMs;
    this.value = at < 0 ? 0 : view.getFloat64(at, true);
    this.stale = at >= 0 && view.getUint32(at, true) === STALE_LOW && view.getUint32(at + 4, true) === STALE_HIGH;
  }
}
