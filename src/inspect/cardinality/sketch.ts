// A tenant's series, its metrics' series and its labels' values, each counted before and after its rules. Plain data,
// so that the sketches of several isolates can be sent to one place and merged.
import { MiB } from "../../model/limits.ts";
import type { SampledLabels } from "../watch/series-sample.ts";
import { addHash, compact, countOf, type Distinct, mergeDistinct, newDistinct } from "./distinct.ts";

export type Side = "before" | "after";
const SIDES = ["before", "after"] as const;

export interface Row extends Partial<Record<Side, Distinct>> {
  name: string;
  /** Of a label: the keys of the metrics that have it after the rules, up to one more than `FEW_METRICS`. */
  metrics?: number[];
}

/** By a hash of the name. */
export type Rows = Map<number, Row>;

export interface Sketch {
  /** Sketches merge only if this is the same. "" if the tenant has no rules, and then only `before` is counted. */
  rules: string;
  since: number;
  /** When a request was last left uncounted. */
  passedOverAt: number;
  total: Row;
  metrics: Rows;
  labels: Rows;
  bytes: number;
  /** Some of the series themselves. Only a sketch that is on its way to an operator has them. */
  sample?: SampledLabels[];
}

/** A histogram is three metrics, and a label that more than two histograms share is part of how a tenant names things. */
export const FEW_METRICS = 6;

/** Trimming leaves room for the 100 metrics and 100 labels that an answer may list, however large they are. */
export const SKETCH_BYTES = 5 * MiB;
const TRIMMED_BYTES = 4 * MiB;
export const LONGEST_NAME = 1000;

// About what V8 takes for the objects, besides their cells and names.
const SKETCH_OVERHEAD = 600;
const ROW_OVERHEAD = 150;
const DISTINCT_OVERHEAD = 200;

export function newSketch(rules: string, since: number): Sketch {
  const total = { name: "" };
  return { rules, since, passedOverAt: 0, total, metrics: new Map(), labels: new Map(), bytes: SKETCH_OVERHEAD };
}

/** The side that shows what the rules leave. */
export function lastSide({ rules }: Sketch): Side {
  return rules === "" ? "before" : "after";
}

export function addRow(sketch: Sketch, rows: Rows, key: number, name: string): Row {
  const row = { name, before: undefined, after: undefined, metrics: undefined };
  rows.set(key, row);
  sketch.bytes += bytesOf(row);
  return row;
}

/** Says whether the hash changed anything. */
export function addToRow(sketch: Sketch, row: Row, side: Side, hash: number): boolean {
  let distinct = side === "before" ? row.before : row.after;
  if (!distinct) {
    distinct = row[side] = newDistinct();
    sketch.bytes += DISTINCT_OVERHEAD + distinct.cells.byteLength;
  }
  const { cells } = distinct;
  const changed = addHash(distinct, hash);
  if (distinct.cells !== cells) sketch.bytes += distinct.cells.byteLength - cells.byteLength;
  return changed;
}

export function noteMetric(label: Row, metric: number): void {
  label.metrics ??= [];
  if (label.metrics.length <= FEW_METRICS && !label.metrics.includes(metric)) label.metrics.push(metric);
}

export function countIn(row: Row, side: Side): number {
  const distinct = row[side];
  return distinct ? countOf(distinct) : 0;
}

/** From the largest down, on whichever side a row is larger. Of equal rows, the one that has been counted longest leads. */
export function ranked(rows: Rows): { key: number; row: Row; size: number }[] {
  return [...rows]
    .map(([key, row]) => ({ key, row, size: Math.max(countIn(row, "before"), countIn(row, "after")) }))
    .sort((a, b) => b.size - a.size);
}

/** Forgets the smallest metrics and labels. One that is sent again starts from nothing. */
export function trim(sketch: Sketch): void {
  const places = [sketch.metrics, sketch.labels]
    .flatMap((rows) => ranked(rows).map(({ key, row }, place) => ({ rows, key, row, place })))
    .sort((a, b) => a.place - b.place);
  sketch.bytes = SKETCH_OVERHEAD + bytesOf(sketch.total);
  for (const { rows, key, row } of places) {
    if (sketch.bytes > TRIMMED_BYTES) {
      rows.delete(key);
      continue;
    }
    for (const side of SIDES) if (row[side]) compact(row[side]);
    sketch.bytes += bytesOf(row);
  }
}

/** Adds `other` to `into`, which shares nothing with it afterwards. A series that both have seen counts once. */
export function mergeSketch(into: Sketch, other: Sketch): void {
  into.since = Math.min(into.since, other.since);
  into.passedOverAt = Math.max(into.passedOverAt, other.passedOverAt);
  if (other.sample && other.sample.length > (into.sample?.length ?? 0)) into.sample = other.sample;
  mergeRow(into, into.total, other.total);
  for (const kind of ["metrics", "labels"] as const) {
    for (const [key, row] of other[kind]) {
      mergeRow(into, into[kind].get(key) ?? addRow(into, into[kind], key, row.name), row);
    }
  }
  if (into.bytes > SKETCH_BYTES) trim(into);
}

function mergeRow(sketch: Sketch, into: Row, other: Row): void {
  sketch.bytes -= bytesOf(into);
  for (const side of SIDES) {
    if (!other[side]) continue;
    into[side] ??= newDistinct();
    mergeDistinct(into[side], other[side]);
  }
  for (const metric of other.metrics ?? []) noteMetric(into, metric);
  sketch.bytes += bytesOf(into);
}

function bytesOf({ name, before, after }: Row): number {
  const bytes = (distinct?: Distinct) => (distinct ? DISTINCT_OVERHEAD + distinct.cells.byteLength : 0);
  return ROW_OVERHEAD + 2 * name.length + bytes(before) + bytes(after);
}
