// Indexes the labels of one series, however they are laid out.
import { sortLabels } from "../batch/labels";
import { Batch, labelAt } from "../batch/layout";
import { Fault, fail } from "../fault";
import { compareTexts, isUtf8Text, textLength } from "../text";
import { labelReader } from "./label-reader";
import { Flaw, flaw, noteFlaw } from "./refusal";

/** The tags and lengths of a short label in 1.0. */
const LABEL_FRAMING: usize = 6;

export let maxLabels: u32 = 0;
/** How many more bytes the labels of a 2.0 request may take when written out. */
let allowance: i64 = 0;

/** Of the series last read. */
export let labelCount: u32 = 0;
export let labelsRepaired = false;

export function limitLabels(perSeries: u32, writtenOut: u32): void {
  maxLabels = perSeries;
  allowance = <i64>writtenOut;
}

// @inline
export function charge(bytes: u64): void {
  allowance -= <i64>bytes;
  if (allowance < 0) fail(Fault.SymbolsTooLarge, 0);
}

/** Reads any labels, sorts them and removes the empty ones. */
export function readAnyLabels(batch: Batch, start: usize, end: usize, labels: usize): void {
  labelCount = 0;
  labelsRepaired = false;
  labelReader.open(batch, start, end);
  while (labelReader.next()) {
    checkLabel(batch);
    if (labelCount === maxLabels) continue;
    const label = labelAt(labels, labelCount++);
    label.name = labelReader.name;
    label.value = labelReader.value;
  }
  if (labelReader.count > maxLabels) noteFlaw(Flaw.TooManyLabels, labelReader.count);
  if (flaw === Flaw.None) repair(labels);
}

/** Checks the label that `labelReader` stands on. Returns at least what it takes in 1.0. */
export function checkLabel(batch: Batch): usize {
  const size = textLength(labelReader.name) + textLength(labelReader.value) + LABEL_FRAMING;
  if (batch.version === 2) charge(size);
  else if (!isUtf8Text(labelReader.name) || !isUtf8Text(labelReader.value)) noteFlaw(Flaw.NotUtf8);
  return size < 0x80 ? size : size + 12;
}

function repair(labels: usize): void {
  if (!isSorted(labels)) {
    labelsRepaired = true;
    const repeated = sortLabels(labels, labelCount);
    if (repeated !== 0) noteFlaw(Flaw.RepeatedLabel, <u32>repeated);
  }
  let kept: u32 = 0;
  for (let i: u32 = 0; i < labelCount; i++) {
    const label = labelAt(labels, i);
    if (textLength(label.value) === 0) continue;
    if (textLength(label.name) === 0) noteFlaw(Flaw.EmptyLabelName);
    store<u64>(changetype<usize>(labelAt(labels, kept++)), load<u64>(changetype<usize>(label)));
  }
  if (kept < labelCount) labelsRepaired = true;
  labelCount = kept;
}

function isSorted(labels: usize): bool {
  for (let i: u32 = 1; i < labelCount; i++) {
    if (compareTexts(labelAt(labels, i - 1).name, labelAt(labels, i).name) >= 0) return false;
  }
  return true;
}
