// The two ways to drive the rules: over a whole batch, or one rule at a time to show each step.
import { addRelabelled, addSeries, beginDerived, finishDerived } from "../batch/derive";
import { metricName, sortLabels } from "../batch/labels";
import { Batch, labelAt, Series } from "../batch/layout";
import { textLength } from "../text";
import {
  clearPrecedent,
  followsPrecedent,
  forgetPrecedents,
  isReversible,
  RESULT,
  resultCount,
  setPrecedent,
} from "./precedent";
import { List, Operation, Program, Rule } from "./program";
import { prepare, step, Verdict } from "./step";
import { equalsLabels, isTouched, labelCount, labels, sort, startFrom } from "./working-labels";

const KEPT = <u32>-1;

/** Whether the rules changed the series that is the precedent. */
let isChanged = false;

/** Adds the units of each series left out to `tally`, which has a word for each rule and a last for the nameless. */
export function relabelBatch(program: Program, batch: Batch, tally: usize): Batch {
  prepare(program, mostLabels(batch));
  const derived = beginDerived(batch);
  const rules = program.rules;
  const filters = leadingFilters(rules);
  forgetPrecedents();
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const series = batch.seriesAt(i);
    startFrom(series.labels, series.labelCount);
    let stoppedBy = runRules(rules, 0, filters);
    if (stoppedBy === KEPT) {
      if (filters === rules.length) addSeries(derived, series);
      else if (followsPrecedent(series)) addResult(derived, series, RESULT, resultCount);
      else stoppedBy = rewrite(rules, filters, derived, series);
    }
    if (stoppedBy === KEPT) continue;
    const count = tally + ((<usize>stoppedBy) << 2);
    store<u32>(count, load<u32>(count) + series.units);
  }
  if (isReversible && filters < rules.length) derived.distinctAs = changetype<usize>(batch);
  return finishDerived(derived, batch);
}

/** These mostly read the metric's name, which changes too often for a precedent. Selectors jump, and count whole. */
function leadingFilters(rules: List<Rule>): u32 {
  let count: u32 = 0;
  for (let i: u32 = 0; i < rules.length; i++) {
    const rule = rules.at(i);
    if (rule.operation === Operation.Accept || rule.otherwise !== 0) return rules.length;
    if (count === i && rule.operation < Operation.Set) count++;
  }
  return count;
}

/** Forced labels may have taken a series past the limit. */
function mostLabels(batch: Batch): u32 {
  let most: u32 = 0;
  for (let i: u32 = 0; i < batch.seriesCount; i++) most = max(most, <u32>batch.seriesAt(i).labelCount);
  return most;
}

// @inline
function runRules(rules: List<Rule>, from: u32, to: u32): u32 {
  let index = from;
  while (index < to) {
    const rule = rules.at(index);
    const verdict = step(rule);
    if (verdict === Verdict.Accept) break;
    if (verdict !== Verdict.Pass && rule.otherwise === 0) return index;
    index = verdict === Verdict.Pass ? index + 1 : rule.otherwise;
  }
  return KEPT;
}

/** Runs the rules that follow the leading filters. It leaves out what no receiver would take, as the nameless. */
function rewrite(rules: List<Rule>, from: u32, derived: Batch, series: Series): u32 {
  clearPrecedent();
  startFrom(series.labels, series.labelCount);
  const stoppedBy = runRules(rules, from, rules.length);
  if (stoppedBy !== KEPT) return stoppedBy;
  if (isTouched()) sort();
  isChanged = isTouched() && !equalsLabels(series.labels, series.labelCount);
  if (isChanged && (metricName(labels, labelCount) === 0 || textLength(labelAt(labels, 0).name) === 0)) {
    return rules.length;
  }
  setPrecedent(series, labels, labelCount);
  addResult(derived, series, labels, labelCount);
  return KEPT;
}

// @inline
function addResult(derived: Batch, series: Series, result: usize, count: u32): void {
  if (isChanged) addRelabelled(derived, series, result, count);
  else addSeries(derived, series);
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
