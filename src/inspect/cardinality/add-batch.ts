import type { Batch } from "../../codec/batch/batch.ts";
import { HashedLabel, HashedSeries } from "../../codec/generated/kernel.ts";
import { kernelExports } from "../../codec/kernel/instance.ts";
import { inKernelScope, kernelWords, readText } from "../../codec/kernel/memory.ts";
import { isExact } from "./distinct.ts";
import {
  addRow,
  addToRow,
  LONGEST_NAME,
  lastSide,
  noteMetric,
  type Row,
  type Rows,
  type Side,
  SKETCH_BYTES,
  type Sketch,
  trim,
} from "./sketch.ts";

const kernel = kernelExports<{
  hashLabels(batch: number, from: number, to: number): number;
  textLength(text: number): number;
}>();

/** The hashes of a whole request could be larger than the request. */
const SERIES_AT_A_TIME = 256;

/** Counts a batch's series. Says whether any was new to the sketch, and how many rows they added. */
export function addBatch(sketch: Sketch, side: Side, batch: Batch): { learnt: boolean; newRows: number } {
  const hashes = batch.seriesHashes();
  const notesMetrics = side === lastSide(sketch);
  let learnt = false;
  let newRows = 0;
  // By a label's place in the series before, which mostly has the same names and many of the same values.
  let above: { key: number; row: Row | undefined; value: number }[] = [];

  function rowOf(rows: Rows, key: number, name: number): Row | undefined {
    const known = rows.get(key);
    if (known || kernel.textLength(name) > LONGEST_NAME) return known;
    newRows++;
    return addRow(sketch, rows, key, readText(name));
  }

  /** Gives the address of the next series. */
  function addSeries(words: Uint32Array, series: number, hash: number): number {
    const nameLabel = field(words, series, HashedSeries.metric);
    const metricKey = keyOf(field(words, nameLabel, HashedLabel.valueHash));
    const metric = rowOf(sketch.metrics, metricKey, field(words, nameLabel, HashedLabel.value));
    const isNew = metric !== undefined && addToRow(sketch, metric, side, hash);
    const count = field(words, series, HashedSeries.labelCount);
    let label = series + HashedSeries.SIZE;
    // An exact set that has the series shows that its labels have been counted too.
    if (!isNew && isExact(metric?.[side])) return label + count * HashedLabel.SIZE;
    if (addToRow(sketch, sketch.total, side, hash) || isNew) learnt = true;

    for (let place = 0; place < count; place++, label += HashedLabel.SIZE) {
      if (label === nameLabel) continue;
      const key = keyOf(field(words, label, HashedLabel.nameHash));
      const value = field(words, label, HashedLabel.valueHash) | 0;
      above[place] ??= { key: Number.NaN, row: undefined, value };
      const last = above[place] as (typeof above)[number];
      const isSameName = last.key === key;
      if (!isSameName) last.row = rowOf(sketch.labels, key, field(words, label, HashedLabel.name));
      if (last.row && !(isSameName && last.value === value)) addToRow(sketch, last.row, side, value);
      if (last.row && notesMetrics) noteMetric(last.row, metricKey);
      last.key = key;
      last.value = value;
    }
    return label;
  }

  for (let from = 0; from < batch.counts.series; from += SERIES_AT_A_TIME) {
    const to = Math.min(from + SERIES_AT_A_TIME, batch.counts.series);
    inKernelScope(() => {
      let at = kernel.hashLabels(batch.address, from, to);
      const words = kernelWords();
      for (let series = from; series < to; series++) {
        at = addSeries(words, at, (hashes[2 * series] as number) | 0);
        if (sketch.bytes <= SKETCH_BYTES) continue;
        trim(sketch);
        above = [];
      }
    });
  }
  return { learnt, newRows };
}

function field(words: Uint32Array, record: number, offset: number): number {
  return words[(record + offset) >>> 2] as number;
}

/** 31 bits, which V8 keeps in a Map without allocating. */
function keyOf(hash: number): number {
  return hash >> 1;
}
