import { utf8 } from "../../model/bytes.ts";
import { NAME_LABEL } from "../../model/series.ts";
import { ByteWriter, fieldSize, varintSize } from "../exposition/byte-writer.ts";
import { WireReader } from "../exposition/wire-reader.ts";
import { encodeHistogram, type Histogram } from "./histogram.ts";

// The tags of remote write 1.0.
const SERIES = 0x0a;
const LABEL = 0x0a;
const LABEL_NAME = 0x0a;
const LABEL_VALUE = 0x12;
const SAMPLE = 0x12;
const SAMPLE_VALUE = 0x09;
const SAMPLE_TIME = 0x10;
const HISTOGRAM = 0x22;

const NAME = utf8(NAME_LABEL);
const QUANTILE = utf8("quantile");
const EXPORTED_QUANTILE = utf8("exported_quantile");
const NOTHING = new Uint8Array();

/** How one of a group's outputs differs from the others. */
export interface OutputName {
  suffix: Uint8Array;
  quantile?: Uint8Array | undefined;
  /** Its histograms may go down. */
  isGauge: boolean;
}

/** Writes a 1.0 message with a series for each point. Its labels are not sorted: reading it sorts them. */
export class OutputWriter {
  readonly message = new ByteWriter();
  readonly #series = new ByteWriter();

  /** `group` is a group's labels, as in `Grouped`. */
  add(group: Uint8Array, { suffix, quantile, isGauge }: OutputName, time: number, value: number | Histogram): void {
    const series = this.#series;
    const nameEnd = group.length - 4;
    const nameStart = nameEnd - new DataView(group.buffer, group.byteOffset).getUint32(nameEnd, true);
    series.length = 0;
    this.#label(NAME, group.subarray(nameStart, nameEnd), suffix);
    if (quantile) this.#withQuantile(group.subarray(0, nameStart), quantile);
    else series.copy(group, 0, nameStart);
    if (typeof value === "number") {
      head(series, SAMPLE, 10 + varintSize(time));
      series.byte(SAMPLE_VALUE);
      series.double(value);
      series.byte(SAMPLE_TIME);
      series.varint(time);
    } else {
      const histogram = encodeHistogram(value, time, isGauge);
      head(series, HISTOGRAM, histogram.length);
      series.copy(histogram);
    }
    head(this.message, SERIES, series.length);
    this.message.copy(series.bytes, 0, series.length);
  }

  /** A `quantile` label of the inputs is renamed, as Prometheus does when a target's label is in the way. */
  #withQuantile(labels: Uint8Array, quantile: Uint8Array): void {
    const [label, field] = [new WireReader(labels), new WireReader(labels)];
    const content = () => labels.subarray(field.start, field.end);
    while (label.next()) {
      field.enter(label).next();
      const name = content();
      const isQuantile = name.length === QUANTILE.length && name.every((byte, at) => byte === QUANTILE[at]);
      field.next();
      this.#label(isQuantile ? EXPORTED_QUANTILE : name, content());
    }
    this.#label(QUANTILE, quantile);
  }

  #label(name: Uint8Array, value: Uint8Array, suffix: Uint8Array = NOTHING): void {
    const series = this.#series;
    head(series, LABEL, fieldSize(name.length) + fieldSize(value.length + suffix.length));
    head(series, LABEL_NAME, name.length);
    series.copy(name);
    head(series, LABEL_VALUE, value.length + suffix.length);
    series.copy(value);
    series.copy(suffix);
  }
}

function head(writer: ByteWriter, tag: number, length: number): void {
  writer.byte(tag);
  writer.varint(length);
}
