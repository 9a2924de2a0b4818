// Just enough protobuf to check millions of samples quickly, and independently of the kernel being measured.
import type { MetricsFormat } from "../../src/model/payload.ts";

const SERIES_FIELD = { "remote-write-1": 1, "remote-write-2": 5 };
const SYMBOL_FIELD = 4;
const LABELS_FIELD = 1;
const SAMPLE_FIELD = 2;
const VALUE_FIELD = 1;

class Reader {
  constructor(
    private readonly bytes: Uint8Array,
    private offset = 0,
  ) {}

  /** Visits each field up to `end` with the range of its content, inside which `visit` may read on. */
  fields(end: number, visit: (field: number, start: number, end: number) => void): void {
    while (this.offset < end) {
      const tag = this.varint();
      const length = this.lengthOf(tag & 7);
      const start = this.offset;
      visit(tag >> 3, start, start + length);
      this.offset = start + length;
    }
  }

  varints(end: number, visit: (value: number) => void): void {
    while (this.offset < end) visit(this.varint());
  }

  private lengthOf(wireType: number): number {
    if (wireType === 2) return this.varint();
    if (wireType === 0) this.varint();
    return wireType === 1 ? 8 : wireType === 5 ? 4 : 0;
  }

  private varint(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.bytes[this.offset++] ?? 0;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }
}

/** Visits each float sample that is not zero, with the offset of its value and the size of its series' labels. */
export function forEachSample(
  message: Uint8Array,
  format: MetricsFormat,
  visit: (valueOffset: number, labelBytes: number) => void,
): void {
  const symbolLengths: number[] = [];
  new Reader(message).fields(message.length, (field, start, end) => {
    if (field === SYMBOL_FIELD) symbolLengths.push(end - start);
  });

  const reader = new Reader(message);
  let labelBytes = 0;
  const addText = (_: number, start: number, end: number) => (labelBytes += end - start);
  const addSymbol = (ref: number) => (labelBytes += symbolLengths[ref] ?? Number.NaN);
  const inSample = (field: number, start: number) => field === VALUE_FIELD && visit(start, labelBytes);
  function inSeries(field: number, _: number, end: number): void {
    if (field === SAMPLE_FIELD) reader.fields(end, inSample);
    else if (field === LABELS_FIELD && format === "remote-write-1") reader.fields(end, addText);
    else if (field === LABELS_FIELD) reader.varints(end, addSymbol);
  }
  reader.fields(message.length, (field, _, end) => {
    labelBytes = 0;
    if (field === SERIES_FIELD[format]) reader.fields(end, inSeries);
  });
}
