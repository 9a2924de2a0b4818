// The two ways to drive the rules: over a whole batch, or one rule at a time to show each step.
import { addRelabelled, addSeries, beginDerived, finishDerived } from "../batch/derive";
import { metricName, sortLabels } from "../batch/labels";
import { Batch, labelAt, Series } from "../batch/layout";
import { textLength } from "../text";
import { List, Program, Rule } from "./program";
import { prepare, step, Verdict } from "./step";
import { equalsLabels, isTouched, labelCount, labels, sort, startFrom } from "./working-labels";

const KEPT = <u32>-1;

/** Adds the units of each series left out to `tally`, which has a word for each rule and a last for the nameless. */
export function relabelBatch(program: Program, batch: Batch, tally: usize): Batch {
  prepare(program, mostLabels(batch));
  const derived = beginDerived(batch);
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const series = batch.seriesAt(i);
    startFrom(series.labels, series.labelCount);
    let stoppedBy = runRules(program.rules);
    if (stoppedBy === KEPT && !addResult(derived, series)) stoppedBy = program.rules.length;
    if (stoppedBy === KEPT) continue;
    const count = tally + ((<usize>stoppedBy) << 2);
    store<u32>(count, load<u32>(count) + series.units);
  }
  return finishDerived(derived, batch);
}

/** Forced labels may have taken a series past the limit. */
function mostLabels(batch: Batch): u32 {
  let most: u32 = 0;
  for (let i: u32 = 0; i < batch.seriesCount; i++) most = max(most, <u32>batch.seriesAt(i).labelCount);
  return most;
}

// @inline
function runRules(rules: List<Rule>): u32 {
  let index: u32 = 0;
  while (index < rules.length) {
    const rule = rules.at(index);
    const verdict = step(rule);
    if (verdict === Verdict.Accept) break;
    if (verdict !== Verdict.Pass && rule.otherwise === 0) return index;
    index = verdict === Verdict.Pass ? index + 1 : rule.otherwise;
  }
  return KEPT;
}

/** False for what no receiver would take: a series with no name, or with a label that has none. */
// @inline
function addResult(derived: Batch, series: Series): bool {
  if (isTouched()) sort();
  if (!isTouched() || equalsLabels(series.labels, series.labelCount)) {
    addSeries(derived, series);
    return true;
  }
  if (metricName(labels, labelCount) === 0 || textLength(labelAt(labels, 0).name) === 0) return false;
  addRelabelled(derived, series, labels, labelCount);
  return true;
}

/** `unsorted` holds labels with different names and no empty value. */
export function beginSteps(program: Program, unsorted: usize, count: u32): void {
  prepare(program, count);
  sortLabels(unsorted, count);
  startFrom(unsorted, count);
}

export function takeStep(program: Program, index: u32): Verdict {
  return step(program.rules.at(index));
}

export function steppedLabels(): usize {
  return labels;
}

export function steppedLabelCount(): u32 {
  return labelCount;
}
