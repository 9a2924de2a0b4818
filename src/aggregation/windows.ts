import { type Histogram, unpackHistogram } from "../codec/aggregation/histogram.ts";
import { addAttached, type Form, type Outputs, WITH_FIRSTS, WITHOUT_FIRSTS } from "./outputs.ts";
import { hasOutput, type Plan } from "./plan.ts";
import { Table } from "./table.ts";

// The cells of a row, which ends after the last that its rule needs. They are stored.
const END = 1;
const TOUCHED = 2;
const SAMPLES = 3;
/** Two, by `Form`. */
const INCREASES = 4;
const SERIES = 6;
const LASTS_SUM = 7;
const LASTS = 8;
const RATES_SUM = 9;
const RATES = 10;
const SUM = 11;
const MIN = 12;
const MAX = 13;
const LAST = 14;
const LAST_TIME = 15;
const MEAN = 16;
const SQUARES = 17;

/** Attached after the two histograms. */
const VALUES = 2;
/** Quantiles are exact up to this many samples in a window, and are taken from a sample of this size beyond. */
const MOST_VALUES = 1024;

/** A key is the output's row and the window's number. What of the number passes 32 bits goes above the row's. */
const OUTPUT_BITS = 20;
const OUTPUT_MASK = 2 ** OUTPUT_BITS - 1;

export type Result = { output: Plan["outputs"][number]; quantile?: number; value: number | Histogram };

/** The relay's time, and the time that counts towards `grace`, which stands still while the tenant cannot send. */
export interface Moment {
  now: number;
  uptime: number;
}

/** A rule's open windows, one row for an output and an interval. */
export class Windows {
  readonly table: Table;
  /** Whether each series has to report to `addSeries` when it leaves a window. */
  readonly countsSeries: boolean;
  readonly #hasQuantiles: boolean;
  readonly #key = new Int32Array(2);

  constructor(
    private readonly plan: Plan,
    private readonly outputs: Outputs,
    saved?: Uint8Array[],
  ) {
    this.countsSeries = hasOutput(plan, "count_series", "sum", "rate_sum", "rate_avg");
    this.#hasQuantiles = hasOutput(plan, "quantiles");
    const hasStatistics = hasOutput(plan, "sum_samples", "min", "max", "avg", "last", "stddev", "stdvar", "quantiles");
    this.table = new Table(hasStatistics ? SQUARES + 1 : this.countsSeries ? SUM : SERIES, saved);
  }

  open(output: number, end: number): number {
    const number = end / this.plan.interval;
    this.#key[0] = output | ((number / 2 ** 32) << OUTPUT_BITS);
    this.#key[1] = number;
    let row = this.table.find(this.#key, 0);
    if (row < 0) {
      row = this.table.insert(this.#key, 0);
      this.table.set(row, END, end);
      this.outputs.markOpened(output, end);
    }
    return row;
  }

  touch(row: number, uptime: number): void {
    this.table.set(row, TOUCHED, uptime);
  }

  outputOf(row: number): number {
    return this.table.word(row, 0) & OUTPUT_MASK;
  }

  endOf(row: number): number {
    return this.table.get(row, END);
  }

  /** `first` is the value of a new series, or 0. */
  addSample(row: number, time: number, value: number, increase: number, first: number): void {
    const { table } = this;
    table.add(row, SAMPLES, 1);
    table.add(row, INCREASES + WITH_FIRSTS, increase + first);
    table.add(row, INCREASES + WITHOUT_FIRSTS, increase);
    if (table.width > SUM) this.#addStatistics(row, time, value);
  }

  addHistogram(row: number, form: Form, increase: Histogram): void {
    addAttached(this.table, row, form, increase);
  }

  /** `last` is NaN for a series that ended in the window, and `rate` for one with nothing to compare. */
  addSeries(row: number, last: number, rate: number): void {
    const { table } = this;
    table.add(row, SERIES, 1);
    if (!Number.isNaN(last)) {
      table.add(row, LASTS_SUM, last);
      table.add(row, LASTS, 1);
    }
    if (!Number.isNaN(rate)) {
      table.add(row, RATES_SUM, rate);
      table.add(row, RATES, 1);
    }
  }

  #addStatistics(row: number, time: number, value: number): void {
    const { table } = this;
    const count = table.get(row, SAMPLES);
    table.add(row, SUM, value);
    if (count === 1 || value < table.get(row, MIN)) table.set(row, MIN, value);
    if (count === 1 || value > table.get(row, MAX)) table.set(row, MAX, value);
    // Of samples with one timestamp the largest is the last, so that the order of senders does not matter.
    if (time > table.get(row, LAST_TIME) || (time === table.get(row, LAST_TIME) && value > table.get(row, LAST))) {
      table.set(row, LAST, value);
      table.set(row, LAST_TIME, time);
    }
    // Welford's method.
    const distance = value - table.get(row, MEAN);
    table.add(row, MEAN, distance / count);
    table.add(row, SQUARES, distance * (value - table.get(row, MEAN)));
    if (this.#hasQuantiles) this.#keepValue(row, count, value);
  }

  #keepValue(row: number, count: number, value: number): void {
    let values = this.table.attached(row, VALUES);
    if (!values || (count > values.length && count <= MOST_VALUES)) {
      const larger = new Float64Array(4 * (values?.length ?? 1));
      larger.set(values ?? []);
      values = larger;
      this.table.attach(row, VALUES, values);
    }
    // Reservoir sampling, by a hash in place of chance, so that a replay chooses the same.
    const place = count <= MOST_VALUES ? count - 1 : scramble(count) % count;
    if (place < MOST_VALUES) values[place] = value;
  }

  /** For each output, the end of its first window that must stay open. Then the least time until one can be sent. */
  firstWaiting({ now, uptime }: Moment): { ends: Float64Array; waitMs: number } {
    const { table, plan } = this;
    const ends = new Float64Array(this.outputs.table.length).fill(Number.POSITIVE_INFINITY);
    const waitOf = (row: number) => Math.max(this.endOf(row) - now, table.get(row, TOUCHED) + plan.grace - uptime, 0);
    for (let row = 0; row < table.length; row++) {
      const output = this.outputOf(row);
      if (waitOf(row) > 0) ends[output] = Math.min(ends[output] as number, this.endOf(row));
    }
    let waitMs = Number.POSITIVE_INFINITY;
    for (let row = 0; row < table.length; row++) {
      if (this.endOf(row) <= (ends[this.outputOf(row)] as number)) waitMs = Math.min(waitMs, waitOf(row));
    }
    return { ends, waitMs };
  }

  /** As `firstWaiting`'s ends, to send the older half of the windows that are not their output's newest. */
  olderHalf(): Float64Array {
    const { table, outputs } = this;
    const ends = Float64Array.from({ length: table.length }, (_, row) => this.endOf(row));
    const older = ends.filter((end, row) => end < outputs.newest(this.outputOf(row))).sort();
    const middle = older[older.length >> 1] ?? 0;
    return Float64Array.from({ length: outputs.table.length }, (_, row) => Math.min(outputs.newest(row), middle + 1));
  }

  /** Gives `use` the results of the windows that end before their output's entry in `ends`, oldest first, and removes them. */
  closeBefore(ends: Float64Array, use: (output: number, end: number, result: Result) => void): void {
    const stays = (row: number) => this.endOf(row) >= (ends[this.outputOf(row)] as number);
    const closing: number[] = [];
    for (let row = 0; row < this.table.length; row++) if (!stays(row)) closing.push(row);
    if (closing.length === 0) return;
    for (const row of closing.sort((a, b) => this.endOf(a) - this.endOf(b))) {
      const [output, end] = [this.outputOf(row), this.endOf(row)];
      for (const name of this.plan.outputs) {
        if (name === "quantiles") for (const result of this.#quantiles(row)) use(output, end, result);
        else {
          const value = this.#resultOf(row, name);
          if (value !== undefined) use(output, end, { output: name, value });
        }
      }
      this.outputs.markSent(output, end);
    }
    this.table.retain(stays);
  }

  /** After `Outputs.retain`. */
  renumber(moved: Int32Array): void {
    const { table } = this;
    for (let row = 0; row < table.length; row++) {
      table.setWord(row, 0, (table.word(row, 0) & ~OUTPUT_MASK) | (moved[this.outputOf(row)] as number));
    }
    table.reindex();
  }

  #resultOf(row: number, output: Exclude<Result["output"], "quantiles">): Result["value"] | undefined {
    const get = (cell: number) => this.table.get(row, cell);
    if (output.startsWith("total") || output.startsWith("increase")) {
      const form = output.endsWith("_prometheus") ? WITHOUT_FIRSTS : WITH_FIRSTS;
      const histogram = unpackHistogram(this.table.attached(row, form));
      if (output.startsWith("increase")) return histogram ?? get(INCREASES + form);
      const total = this.outputs.addToTotal(this.outputOf(row), form, get(INCREASES + form));
      return histogram ? this.outputs.addToHistogram(this.outputOf(row), form, histogram) : total;
    }
    if (get(SAMPLES) === 0) return undefined;
    switch (output) {
      case "sum":
        return get(LASTS) > 0 ? get(LASTS_SUM) : undefined;
      case "rate_sum":
        return get(RATES) > 0 ? get(RATES_SUM) : undefined;
      case "rate_avg":
        return get(RATES) > 0 ? get(RATES_SUM) / get(RATES) : undefined;
      case "count_series":
        return get(SERIES);
      case "count_samples":
        return get(SAMPLES);
      case "sum_samples":
        return get(SUM);
      case "avg":
        return get(SUM) / get(SAMPLES);
      case "min":
        return get(MIN);
      case "max":
        return get(MAX);
      case "last":
        return get(LAST);
      case "stdvar":
        return get(SQUARES) / get(SAMPLES);
      case "stddev":
        return Math.sqrt(get(SQUARES) / get(SAMPLES));
    }
  }

  /** Each is the sample nearest to its rank, as in vmagent. */
  #quantiles(row: number): Result[] {
    const values = this.table.attached(row, VALUES)?.slice(0, this.table.get(row, SAMPLES)).sort();
    if (!values) return [];
    values[0] = this.table.get(row, MIN);
    values[values.length - 1] = this.table.get(row, MAX);
    return this.plan.quantiles.map((quantile) => {
      return { output: "quantiles", quantile, value: values[Math.round(quantile * (values.length - 1))] as number };
    });
  }
}

function scramble(number: number): number {
  const once = Math.imul(number ^ (number >>> 16), 0x7feb352d);
  const twice = Math.imul(once ^ (once >>> 15), 0x846ca68b);
  return (twice ^ (twice >>> 16)) >>> 0;
}
