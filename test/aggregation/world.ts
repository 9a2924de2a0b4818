import { Aggregator, memoryOf } from "../../src/aggregation/aggregator.ts";
import { deltaInput, inputFor, matchedBy } from "../../src/aggregation/inputs.ts";
import { BOUNDS } from "../../src/aggregation/limits.ts";
import { finishResults } from "../../src/aggregation/results.ts";
import { AggregationStore } from "../../src/aggregation/store.ts";
import { readBatch } from "../../src/codec/batch/read.ts";
import { aggregationRule } from "../../src/config/sections/aggregation.ts";
import { formatSeries } from "../../src/model/series.ts";
import { decodeWrite, encodeMessage, V1 } from "../support/remote-write.ts";
import { memorySql } from "../support/sqlite.ts";

export const SECOND = 1000;
export const MINUTE = 60_000;
export const HOUR = 3_600_000;
/** A whole hour. */
export const START = 1_800_000_000_000;

/** One real aggregator, with its clock, its alarm, its disk and the destination's queue. */
export class World {
  now = START;
  /** What the queue has taken: `{tenant, labels, time, value}`, where the value may be a histogram. */
  points = [];
  /** The series of each request that it took. */
  requests = [];
  /** Why the queue refuses, if it does. */
  queueFault;
  /** The process dies at the next hand-over: "before" or "after" the queue has it. */
  dieAt;
  rowsWritten = 0;
  aggregator;
  #alarmAt = Infinity;
  #keys = new Set();

  constructor(rules, { bounds = {}, memoryBytes = 2 ** 30, sql = memorySql() } = {}) {
    this.bounds = { ...BOUNDS, ...bounds };
    this.memory = memoryOf(memoryBytes);
    this.sql = {
      transaction: sql.transaction,
      query: (statement, ...values) => {
        if (statement.startsWith("INSERT")) this.rowsWritten++;
        return sql.query(statement, ...values);
      },
    };
    this.store = new AggregationStore(this.sql);
    this.start(rules);
  }

  kill() {
    this.aggregator = undefined;
  }

  start(rules) {
    if (rules) this.rules = rules.map((rule) => aggregationRule.parse(rule));
    this.aggregator = new Aggregator({
      sql: this.sql,
      rules: new Map([["central", this.rules]]),
      bounds: this.bounds,
      memory: this.memory,
      now: () => this.now,
      setAlarm: (at) => {
        this.#alarmAt = at;
      },
      handOver: (stream, rule, block) => this.#handOver(stream, rule, block),
    });
  }

  inputsOf(series, { format = V1, forced = {}, ha = false, deltas = false } = {}) {
    return readBatch({ format, bytes: encodeMessage(format, series), compressed: false }, (batch) => {
      if (deltas && this.rules.length === 0) return [deltaInput(batch)];
      return this.rules.flatMap((rule) => inputFor(rule, matchedBy(rule, batch), { forced, ha, deltas }) ?? []);
    });
  }

  /** Gives the reason if the request is refused. */
  send(series, { tenant = "a", ...options } = {}) {
    const inputs = this.inputsOf(series, options);
    const stream = { tenant, destination: "central" };
    const refusal = inputs.length > 0 ? this.aggregator.add(stream, inputs) : undefined;
    if (refusal) this.aggregator.noteRefusal(stream);
    return refusal;
  }

  async pass(ms) {
    const until = this.now + ms;
    while (this.aggregator && this.#alarmAt <= until) {
      this.now = Math.max(this.now, this.#alarmAt);
      const alarmAt = this.#alarmAt;
      this.#alarmAt = Infinity;
      await Promise.race([new Promise((resolve) => (this.died = resolve)), this.aggregator.ring()]);
      // The runtime rings again for an alarm whose handler did not finish.
      if (!this.aggregator) this.#alarmAt = Math.min(this.#alarmAt, alarmAt);
    }
    this.now = until;
  }

  report(tenant = "a") {
    return this.aggregator.report(tenant)[0];
  }

  /** By series, each `[seconds since the start, value]`. */
  outputs(tenant = "a") {
    const series = {};
    for (const { labels, time, value } of this.points.filter((point) => point.tenant === tenant)) {
      const name = formatSeries(labels);
      series[name] ??= [];
      series[name].push([(time - START) / SECOND, value]);
    }
    return series;
  }

  /** The points of windows that are closed, and that the queue may not have yet. */
  waitingPoints() {
    return this.store.results.lists().flatMap((list) => {
      const { tenant } = this.store.streams().find(({ id }) => id === list);
      const results = [...this.store.results.read(list)];
      return results.flatMap(({ header, parts }) => pointsOf(tenant, requestsOf(header, parts[0]).flat()));
    });
  }

  async #handOver({ tenant }, rule, block) {
    const never = new Promise(() => {});
    if (!this.aggregator) return never;
    if (this.queueFault) throw new Error(this.queueFault);
    const key = tenant + Buffer.from(block).toString("latin1");
    if (this.dieAt !== "before" && !this.#keys.has(key)) {
      this.#keys.add(key);
      for (const series of requestsOf(rule, block)) {
        this.requests.push(series);
        for (const point of pointsOf(tenant, series)) this.points.push(point);
      }
    }
    if (!this.dieAt) return;
    this.dieAt = undefined;
    this.kill();
    this.died();
    return never;
  }
}

function requestsOf(rule, block) {
  const payloads = [];
  finishResults(rule, block, (batch) => payloads.push(...batch.encode(V1).payloads));
  return payloads.map(({ bytes }) => decodeWrite(V1, bytes).series);
}

function pointsOf(tenant, series) {
  return series.flatMap(({ labels, samples = [], histograms = [] }) => [
    ...samples.map(({ timestamp, value }) => ({ tenant, labels, time: timestamp, value })),
    ...histograms.map((histogram) => ({ tenant, labels, time: Number(histogram.timestamp), value: histogram })),
  ]);
}

/** A series whose samples are `[seconds since the start, value]`. */
export function at(name, labels, ...samples) {
  return {
    labels: { __name__: name, ...labels },
    samples: samples.map(([second, value]) => ({ timestamp: START + Math.round(second * SECOND), value })),
  };
}
