// Histograms with explicit bounds, and summaries, as several series of floats.
import { Label } from "../batch/layout";
import { NUMBERS_SIZE, Numbers, READER_SIZE, Reader } from "../protobuf";
import { charge, maxLabels } from "../read/labels";
import { NAME_LABEL, Text } from "../text";
import { BUCKET, COUNT, SUM } from "../write/suffix";
import { BUCKET_COUNT, EXPLICIT_BOUND, QUANTILE, QUANTILE_VALUE, QUANTILE_VALUES } from "./fields";
import { PointFlaw } from "./flaw";
import { spellDecimal } from "./host";
import { LabelList } from "./label-list";
import { labels, nameLabel } from "./labels";
import { addValue, addWithExemplars, bitsOf, metric, point } from "./point";
import { INFINITY, joined, LE, QUANTILE_LABEL } from "./words";

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const inner = changetype<Reader>(memory.data(READER_SIZE, 8));
const bounds = changetype<Numbers>(memory.data(NUMBERS_SIZE, 8));
const counts = changetype<Numbers>(memory.data(NUMBERS_SIZE, 8));

/** Bounds that were spelled in this request, by a hash: their bits, and then their text. */
const SPELLED_BITS = 9;
const SPELLED = memory.data(16 << SPELLED_BITS, 16);

/** The point's labels with `le` or `quantile`. */
let extended = changetype<LabelList>(0);
let sumName: Text = 0;
let countName: Text = 0;
let bucketName: Text = 0;

export function openClassic(): void {
  extended = LabelList.create();
  memory.fill(SPELLED, 0, 16 << SPELLED_BITS);
}

/** Call for each metric, before its points. */
export function nameParts(): void {
  sumName = joined(metric.name, 0, SUM);
  countName = joined(metric.name, 0, COUNT);
  bucketName = joined(metric.name, 0, BUCKET);
}

export function addHistogram(outer: Reader): PointFlaw {
  const le = extend(bucketName, LE);
  if (!le) return PointFlaw.TooManyLabels;
  addSumAndCount(point.hasSum);
  bounds.open(outer.content, outer.at, EXPLICIT_BOUND);
  counts.open(outer.content, outer.at, BUCKET_COUNT);
  let below: u64 = 0;
  while (bounds.next() && counts.next()) {
    below += counts.value;
    le.value = spelled(bounds.value);
    addWithExemplars(extended, bitsOf(<f64>below), reinterpret<f64>(bounds.value));
  }
  le.value = INFINITY;
  return addWithExemplars(extended, bitsOf(<f64>point.value), f64.POSITIVE_INFINITY);
}

export function addSummary(outer: Reader): PointFlaw {
  const label = extend(metric.name, QUANTILE_LABEL);
  if (!label) return PointFlaw.TooManyLabels;
  addSumAndCount(true);
  for (fields.enter(outer); fields.nextEntry(); ) {
    if (fields.tag !== QUANTILE_VALUES) continue;
    let quantile: u64 = 0;
    let value: u64 = 0;
    for (inner.enter(fields); inner.next(); ) {
      if (inner.tag === QUANTILE) quantile = inner.value;
      else if (inner.tag === QUANTILE_VALUE) value = inner.value;
    }
    label.value = spelled(quantile);
    addValue(extended, value);
  }
  return PointFlaw.None;
}

/** Returns the added label, unless it is one too many. */
function extend(name: Text, added: Text): Label | null {
  extended.copy(labels);
  extended.set(NAME_LABEL, name);
  extended.set(added, INFINITY);
  if (extended.count <= maxLabels) return extended.find(added);
  // As any series that is left out, which bounds the work.
  charge(8 * <u64>extended.count);
  return null;
}

function addSumAndCount(hasSum: bool): void {
  nameLabel.value = sumName;
  if (hasSum) addValue(labels, point.sum);
  nameLabel.value = countName;
  addValue(labels, bitsOf(<f64>point.value));
}

function spelled(bits: u64): Text {
  const slot = SPELLED + ((<usize>(((bits ^ (bits >> 32)) * 0x9e3779b97f4a7c15) >> (64 - SPELLED_BITS))) << 4);
  if (load<Text>(slot, 8) === 0 || load<u64>(slot) !== bits) {
    store<Text>(slot, spellDecimal(reinterpret<f64>(bits)), 8);
    store<u64>(slot, bits);
  }
  return load<Text>(slot, 8);
}
