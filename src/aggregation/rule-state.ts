import { type Grouped, RECORD_BYTES } from "../codec/aggregation/grouped.ts";
import {
  decodeHistogram,
  emptyLike,
  type HistogramSample,
  histogramIncrease,
  packHistogram,
  unpackHistogram,
} from "../codec/aggregation/histogram.ts";
import { decompress } from "../codec/snappy/block.ts";
import { Departed } from "./departed.ts";
import type { Bounds } from "./limits.ts";
import { type Form, Outputs, WITH_FIRSTS, WITHOUT_FIRSTS } from "./outputs.ts";
import { endOf, hasOutput, type Plan } from "./plan.ts";
import type { RuleFigures, Trouble } from "./report.ts";
import { doublesOf, Table, wordsOf } from "./table.ts";
import { type Moment, type Result, Windows } from "./windows.ts";

// The cells of an input series' row, which ends after the last that its rule needs. They are stored.
/** Of its last sample, or 0. */
const TIME = 1;
const VALUE = 2;
const OUTPUT_WORD = 6;
const FLAGS_WORD = 7;
/** For rates: the increase in its current window, and the time from which that counts. */
const RATE_FROM = 4;
const RATE_INCREASE = 5;
/** With `dedup_interval`: the newest sample, held until it is known to be the last of its period. */
const HELD_TIME = 6;
const HELD_VALUE = 7;

/** It has yet to report to the window of its last sample. */
const UNREPORTED = 1;
/** A stale marker followed its last sample, in the same window. */
const ENDED = 2;
const RETURNED = 4;

const HOUR = 3_600_000;
/** While there is room, a stale series is kept this much longer, so that a sender with a backlog finds its state. */
const KEPT_MS = 24 * HOUR;
const FULL_SWEEP_EVERY_MS = 60_000;

/** Takes a closed window's result, for the output that has these labels. */
export type Sink = (labels: Uint8Array, end: number, result: Result) => void;

/** One request's series for one rule. */
export interface Arrival extends Moment {
  grouped: Grouped;
  /** Each sample is an increase, and not a running value. */
  deltas: boolean;
  sink: Sink;
  /** Edited rules that gave their outputs the same names. */
  predecessors: RuleState[];
}

export interface RuleHeader extends Pick<RuleFigures, "counts" | "lastAt"> {
  plan: Plan;
  /** Labels that `output_relabel_configs` may not change. */
  forced: string[];
  /** Of the first sample: its own time, and when it came. */
  firstTime: number;
  firstAt: number;
  /** The newest sample's time: now, and when stale series were last forgotten. */
  newest: number;
  swept: number;
}

/** How many byte arrays `save` gives. */
export const RULE_PARTS = 9;

/** One tenant's state for one rule. It depends only on the calls made, so making them again rebuilds it. */
export class RuleState {
  readonly plan: Plan;
  readonly #series: Table;
  readonly #outputs: Outputs;
  readonly #windows: Windows;
  readonly #departed: Departed;
  /** The current arrival's, once a new output has needed them. */
  #labels: Uint8Array | undefined;

  static start(plan: Plan, bounds: Bounds): RuleState {
    const counts = {
      samples: 0,
      outputs: 0,
      repeats: 0,
      late: 0,
      future: 0,
      overLimit: 0,
      closedEarly: 0,
      unsupported: 0,
    };
    const header = { plan, forced: [], counts, lastAt: {}, firstTime: 0, firstAt: 0, newest: 0, swept: 0 };
    return new RuleState(header, bounds, []);
  }

  constructor(
    readonly header: RuleHeader,
    private readonly bounds: Bounds,
    saved: Uint8Array[],
  ) {
    const { plan } = header;
    this.plan = plan;
    const width = plan.dedup > 0 ? HELD_VALUE + 1 : hasOutput(plan, "rate_sum", "rate_avg") ? HELD_TIME : RATE_FROM;
    this.#series = new Table(width, saved.slice(0, 2));
    this.#outputs = new Outputs(saved.slice(2, 5));
    this.#windows = new Windows(plan, this.#outputs, saved.slice(5, 7));
    this.#departed = new Departed(saved.slice(7, 9));
  }

  save(): Uint8Array[] {
    return [this.#series, this.#outputs, this.#windows.table, this.#departed].flatMap((part) => part.save());
  }

  get bytes(): number {
    return this.#series.bytes + this.#outputs.bytes + this.#windows.table.bytes + this.#departed.bytes;
  }

  get openWindows(): number {
    return this.#windows.table.length;
  }

  figures(): RuleFigures {
    const { counts, lastAt, newest, plan } = this.header;
    const since = Math.max(1, newest - plan.staleness);
    let [inputSeries, groups] = [0, 0];
    for (let row = 0; row < this.#series.length; row++) if (this.#latest(row) >= since) inputSeries++;
    for (let row = 0; row < this.#outputs.table.length; row++) if (this.#outputs.newest(row) >= since) groups++;
    const outputSeries = groups * (plan.outputs.length + Math.max(0, plan.quantiles.length - 1));
    return { inputSeries, outputSeries, openWindows: this.openWindows, counts: { ...counts }, lastAt: { ...lastAt } };
  }

  /** Says whether it needed the groups' labels. If not, a replay can do without them. */
  add(arrival: Arrival): boolean {
    const { header, bounds } = this;
    const records = wordsOf(arrival.grouped[0]);
    const samples = doublesOf(arrival.grouped[1]);
    const groups = wordsOf(arrival.grouped[3]);
    if (header.newest - header.swept >= HOUR) this.#forgetStale(KEPT_MS);
    if (this.#windows.table.attachedBytes > bounds.bytes / 2) this.#closeEarly(arrival);
    header.counts.samples += samples.length / 2;
    for (let at = 0, next = 0; at < records.length; at += 4) {
      const count = records[at + 3] as number;
      const row = this.#rowOf(records, at, groups, arrival);
      const end = next + 2 * count;
      if (row < 0) this.#note("overLimit", arrival, count);
      else
        for (; next < end; next += 2)
          this.#addSample(row, samples[next] as number, samples[next + 1] as number, arrival);
      next = end;
    }
    this.#addHistograms(groups, arrival);
    const usedLabels = this.#labels !== undefined;
    this.#labels = undefined;
    return usedLabels;
  }

  /** The least time until a window can be sent: 0 if one can now, and infinite if none is open. */
  waitMs(moment: Moment): number {
    return this.#windows.firstWaiting(moment).waitMs;
  }

  /** Sends the windows whose time has come. */
  close(moment: Moment, sink: Sink): void {
    const { ends, waitMs } = this.#windows.firstWaiting(moment);
    if (waitMs === 0) this.#closeBefore(ends, moment, sink);
  }

  #closeEarly(arrival: Arrival): void {
    const open = this.openWindows;
    this.#closeBefore(this.#windows.olderHalf(), arrival, arrival.sink);
    if (this.openWindows < open) this.#note("closedEarly", arrival, open - this.openWindows);
  }

  #closeBefore(ends: Float64Array, moment: Moment, sink: Sink): void {
    const series = this.#series;
    const { interval, dedup } = this.plan;
    if (dedup > 0 || this.#windows.countsSeries) {
      for (let row = 0; row < series.length; row++) {
        if (endOf(this.#latest(row), interval) >= (ends[series.word(row, OUTPUT_WORD)] as number)) continue;
        if (dedup > 0) this.#release(row, moment);
        this.#report(row);
      }
    }
    this.#windows.closeBefore(ends, (output, end, result) => {
      this.header.counts.outputs++;
      sink(this.#outputs.labelsOf(output), end, result);
    });
  }

  /** The row of the series whose record is at `at`, or -1 if it is new and there is no room. */
  #rowOf(records: Int32Array, at: number, groups: Int32Array, arrival: Arrival): number {
    const row = this.#series.find(records, at);
    const group = 4 * (records[at + 2] as number);
    if (row >= 0) {
      const { table } = this.#outputs;
      const output = this.#series.word(row, OUTPUT_WORD);
      // A series changes its group only when its tenant's forced labels or `ha` are edited.
      if (table.word(output, 0) === groups[group] && table.word(output, 1) === groups[group + 1]) return row;
    }
    return this.#admit(records, at, groups, arrival);
  }

  #admit(records: Int32Array, at: number, groups: Int32Array, arrival: Arrival): number {
    const { header, bounds } = this;
    const series = this.#series;
    const group = 4 * (records[at + 2] as number);
    let row = series.find(records, at);
    let output = this.#outputs.table.find(groups, group);
    const isFull =
      (row < 0 && series.length >= bounds.series) ||
      (output < 0 && (this.#outputs.table.length >= bounds.outputs || this.#variableBytes >= bounds.bytes));
    if (isFull) {
      // By the relay's clock too, since a rule that takes nothing more learns of no newer sample.
      const newest = Math.min(arrival.now, Math.max(header.newest, doublesOf(arrival.grouped[1])[0] ?? 0));
      if (newest - header.swept < FULL_SWEEP_EVERY_MS) return -1;
      this.#forgetStale(0, newest);
      return this.#admit(records, at, groups, arrival);
    }
    if (output < 0) {
      // A release with higher limits is replaying a series that was refused.
      if (arrival.grouped[4].length === 0) return -1;
      this.#labels ??= decompress(arrival.grouped[4]);
      // An edited rule sends the windows that it had open, and a backend takes only one sample for a timestamp.
      const sent = Math.max(0, ...arrival.predecessors.map((rule) => rule.#newestOf(groups, group)));
      output = this.#outputs.insert(groups, group, this.#labels.subarray(groups[group + 2], groups[group + 3]), sent);
    }
    if (row < 0) {
      row = series.insert(records, at);
      if (this.#departed.has(records[at] as number)) series.setWord(row, FLAGS_WORD, RETURNED);
    } else {
      if (this.plan.dedup > 0) this.#release(row, arrival);
      this.#report(row);
    }
    series.setWord(row, OUTPUT_WORD, output);
    return row;
  }

  #newestOf(groups: Int32Array, group: number): number {
    const output = this.#outputs.table.find(groups, group);
    return output < 0 ? 0 : this.#outputs.newest(output);
  }

  get #variableBytes(): number {
    return this.#outputs.variableBytes + this.#series.attachedBytes;
  }

  #latest(row: number): number {
    return (this.plan.dedup > 0 && this.#series.get(row, HELD_TIME)) || this.#series.get(row, TIME);
  }

  /** Whether a sample at this time counts at all. */
  #takes(row: number, time: number, arrival: Arrival): boolean {
    const { header } = this;
    if (time <= this.#latest(row)) {
      header.counts.repeats++;
      return false;
    }
    if (time > arrival.now + this.bounds.futureMs) {
      this.#note("future", arrival);
      return false;
    }
    if (this.#windows.table.length >= this.bounds.windows) this.#closeEarly(arrival);
    if (time > header.newest) {
      if (header.newest === 0) Object.assign(header, { firstTime: time, firstAt: arrival.now });
      header.newest = time;
    }
    return true;
  }

  #addSample(row: number, time: number, value: number, arrival: Arrival): void {
    const series = this.#series;
    const { interval, dedup } = this.plan;
    if (dedup > 0 && time === series.get(row, HELD_TIME) && value > series.get(row, HELD_VALUE)) {
      series.set(row, HELD_VALUE, value);
    }
    if (!this.#takes(row, time, arrival)) return;
    const end = endOf(time, interval);
    const isSameWindow = end - interval < this.#latest(row);
    // A counter goes on from its last value after a stale marker, as in PromQL: one failed scrape is enough for a marker.
    if (Number.isNaN(value)) {
      if (isSameWindow) series.setWord(row, FLAGS_WORD, series.word(row, FLAGS_WORD) | ENDED);
      return;
    }
    if (dedup > 0 && endOf(time, dedup) > endOf(series.get(row, HELD_TIME), dedup)) this.#release(row, arrival);
    if (!isSameWindow) this.#report(row);
    series.setWord(row, FLAGS_WORD, series.word(row, FLAGS_WORD) & ~ENDED);

    const output = series.word(row, OUTPUT_WORD);
    const window = end > this.#outputs.sent(output) ? this.#windows.open(output, end) : -1;
    if (window >= 0) this.#windows.touch(window, arrival.uptime);
    if (dedup > 0 && window >= 0 && !arrival.deltas) {
      series.set(row, HELD_TIME, time);
      series.set(row, HELD_VALUE, value);
    } else this.#count(row, window, time, value, arrival.deltas, arrival);
  }

  #release(row: number, moment: Moment): void {
    const series = this.#series;
    const time = series.get(row, HELD_TIME);
    if (time === 0) return;
    series.set(row, HELD_TIME, 0);
    const window = this.#windows.open(series.word(row, OUTPUT_WORD), endOf(time, this.plan.interval));
    this.#count(row, window, time, series.get(row, HELD_VALUE), false, moment);
  }

  /** `window` is -1 for a late sample. */
  #count(row: number, window: number, time: number, given: number, isDelta: boolean, moment: Moment): void {
    const series = this.#series;
    const before = series.get(row, VALUE);
    const follows = this.#follows(row, time);
    const value = isDelta ? before + given : given;
    const increase = isDelta ? given : !follows ? 0 : value >= before ? value - before : value;
    const first = !follows && !isDelta && this.#isNew(row, time) ? value : 0;
    series.set(row, TIME, time);
    series.set(row, VALUE, value);
    if (series.width > RATE_FROM) {
      if (follows && window >= 0) series.add(row, RATE_INCREASE, increase);
      else series.set(row, RATE_FROM, time);
    }
    if (window < 0) {
      this.#outputs.addToTotal(series.word(row, OUTPUT_WORD), WITH_FIRSTS, increase + first);
      this.#outputs.addToTotal(series.word(row, OUTPUT_WORD), WITHOUT_FIRSTS, increase);
      this.#note("late", moment);
      return;
    }
    this.#windows.addSample(window, time, value, increase, first);
    if (this.#windows.countsSeries) series.setWord(row, FLAGS_WORD, series.word(row, FLAGS_WORD) | UNREPORTED);
  }

  #follows(row: number, time: number): boolean {
    const last = this.#series.get(row, TIME);
    return last > 0 && time - last <= this.plan.staleness;
  }

  /**
   * Whether a series' first value is all new. Any series that is older than the rule shows itself within a staleness
   * interval: of the rule's first sample if its sender has a backlog, and of that sample's arrival if it has none.
   */
  #isNew(row: number, time: number): boolean {
    const { firstTime, firstAt } = this.header;
    const { staleness, interval, grace } = this.plan;
    if (this.#series.get(row, TIME) > 0 || this.#series.word(row, FLAGS_WORD) & RETURNED) return false;
    return time > firstTime + staleness && (time < firstAt - interval - grace || time > firstAt + staleness);
  }

  /** Gives the window of the series' last sample what it can take only once: the series itself, its last value, its rate. */
  #report(row: number): void {
    const series = this.#series;
    const flags = series.word(row, FLAGS_WORD);
    if (!(flags & UNREPORTED)) return;
    series.setWord(row, FLAGS_WORD, flags & ~UNREPORTED);
    const time = series.get(row, TIME);
    let rate = Number.NaN;
    if (series.width > RATE_FROM) {
      const elapsed = time - series.get(row, RATE_FROM);
      if (elapsed > 0) rate = series.get(row, RATE_INCREASE) / (elapsed / 1000);
      series.set(row, RATE_FROM, time);
      series.set(row, RATE_INCREASE, 0);
    }
    const window = this.#windows.open(series.word(row, OUTPUT_WORD), endOf(time, this.plan.interval));
    this.#windows.addSeries(window, flags & ENDED ? Number.NaN : series.get(row, VALUE), rate);
  }

  #addHistograms(groups: Int32Array, arrival: Arrival): void {
    const bytes = arrival.grouped[2];
    if (bytes.length === 0) return;
    const forms: Form[] = [];
    if (hasOutput(this.plan, "total", "increase")) forms.push(WITH_FIRSTS);
    if (hasOutput(this.plan, "total_prometheus", "increase_prometheus")) forms.push(WITHOUT_FIRSTS);
    for (let at = 0; at < bytes.length; ) {
      const record = wordsOf(bytes.slice(at, at + RECORD_BYTES));
      const start = at + RECORD_BYTES;
      at = start + (record[3] as number);
      const sample = decodeHistogram(bytes.subarray(start, at));
      this.header.counts.samples++;
      if (sample.kind === "stale") continue;
      if (forms.length === 0 || (sample.kind === "gauge" && !arrival.deltas)) {
        this.#note("unsupported", arrival);
        continue;
      }
      const row = this.#rowOf(record, 0, groups, arrival);
      // Series that are there already may grow past the limit, so that new ones cannot stop them.
      const room = this.bounds.bytes * (row >= 0 && this.#series.get(row, TIME) > 0 ? 1.5 : 1);
      if (row < 0 || this.#variableBytes > room) this.#note("overLimit", arrival);
      else if (this.#takes(row, sample.time, arrival)) this.#addHistogram(row, sample, forms, arrival);
    }
  }

  #addHistogram(row: number, { time, histogram, kind }: HistogramSample, forms: Form[], arrival: Arrival): void {
    const series = this.#series;
    if (this.plan.dedup > 0) this.#release(row, arrival);
    this.#report(row);
    const before = this.#follows(row, time) ? unpackHistogram(series.attached(row, 0)) : undefined;
    const isWhole = arrival.deltas || (before && kind === "reset");
    const increase = isWhole ? histogram : before ? histogramIncrease(before, histogram) : emptyLike(histogram);
    const withFirst = this.#isNew(row, time) ? histogram : increase;
    series.set(row, TIME, time);
    if (!arrival.deltas) series.attach(row, 0, packHistogram(histogram));

    const output = series.word(row, OUTPUT_WORD);
    const end = endOf(time, this.plan.interval);
    const window = end > this.#outputs.sent(output) ? this.#windows.open(output, end) : -1;
    if (window < 0) this.#note("late", arrival);
    else this.#windows.touch(window, arrival.uptime);
    for (const form of forms) {
      const amount = form === WITH_FIRSTS ? withFirst : increase;
      if (window < 0) this.#outputs.addToHistogram(output, form, amount);
      else this.#windows.addHistogram(window, form, amount);
    }
  }

  /** Forgets the series that have been stale for `keptMs`, and the outputs that then have no series and no window. */
  #forgetStale(keptMs: number, newest = this.header.newest): void {
    const [series, windows] = [this.#series, this.#windows];
    this.header.swept = newest;
    const since = newest - this.plan.staleness - keptMs;
    const isUsed = new Uint8Array(this.#outputs.table.length);
    const gone: number[] = [];
    const stays = (row: number) => {
      const latest = this.#latest(row);
      return latest >= since || latest > this.#outputs.sent(series.word(row, OUTPUT_WORD));
    };
    for (let row = 0; row < series.length; row++) {
      if (stays(row)) isUsed[series.word(row, OUTPUT_WORD)] = 1;
      else gone.push(series.word(row, 0));
    }
    if (gone.length === 0) return;
    this.#departed.add(gone, series.length);
    series.retain(stays);
    for (let row = 0; row < windows.table.length; row++) isUsed[windows.outputOf(row)] = 1;
    const moved = this.#outputs.retain((row) => isUsed[row] === 1);
    for (let row = 0; row < series.length; row++) {
      series.setWord(row, OUTPUT_WORD, moved[series.word(row, OUTPUT_WORD)] as number);
    }
    windows.renumber(moved);
  }

  #note(trouble: Trouble, { now }: Moment, amount = 1): void {
    this.header.counts[trouble] += amount;
    this.header.lastAt[trouble] = now;
  }
}
