// One rule on the working labels.
import { allocate } from "../arena";
import { LABEL_SIZE, labelAt } from "../batch/layout";
import { equalTexts, Text, textLength } from "../text";
import { accepts, apply } from "./mapping";
import { mayMatch } from "./pattern";
import { Operation, Program, Rule } from "./program";
import { reserveJoinRoom, sourceValue, TOO_LONG } from "./sources";
import { consult, copyLabels, currentValue, labelCount, labels, removeAt, reserveLabels, set } from "./working-labels";

export enum Verdict {
  Pass,
  Drop,
  Accept,
  /** The rule would make too many labels, or too long a value. */
  Overgrown,
}

let snapshot: usize = 0;

/** Takes working room in the current scope, for series that start with up to `mostLabels`. */
export function prepare(program: Program, mostLabels: u32): void {
  const capacity = max(program.maxLabels, mostLabels);
  reserveJoinRoom(program.maxTextBytes);
  reserveLabels(capacity);
  snapshot = allocate(<usize>capacity * LABEL_SIZE);
}

// @inline
export function step(rule: Rule): Verdict {
  const operation = rule.operation;
  if (operation === Operation.Accept) return Verdict.Accept;
  if (operation === Operation.LabelMap) return mapLabels(rule);
  if (operation > Operation.LabelMap) return removeLabels(rule, operation === Operation.LabelDrop);
  const value = sourceValue(rule);
  if (value === TOO_LONG) return Verdict.Overgrown;
  if (operation === Operation.Set) return setTarget(rule, value);
  const holds =
    operation <= Operation.Drop ? accepts(rule.mapping, value) : equalTexts(currentValue(rule.target), value);
  return holds === (operation === Operation.Keep || operation === Operation.KeepEqual) ? Verdict.Pass : Verdict.Drop;
}

function setTarget(rule: Rule, value: Text): Verdict {
  const output = apply(rule.mapping, value);
  if (output === 0) return Verdict.Pass;
  const name = rule.target || apply(rule.targetMapping, value);
  if (name === TOO_LONG || output === TOO_LONG) return Verdict.Overgrown;
  return textLength(name) === 0 || set(name, output) ? Verdict.Pass : Verdict.Overgrown;
}

function mapLabels(rule: Rule): Verdict {
  const mapping = rule.mapping;
  const count = labelCount;
  copyLabels(snapshot, labels, count);
  for (let i: u32 = 0; i < count; i++) {
    const label = labelAt(snapshot, i);
    if (!mayMatch(mapping.lengths, mapping.initials, label.name)) continue;
    const name = apply(mapping, label.name);
    if (name !== 0) consult(label.name);
    if (name === TOO_LONG || (name !== 0 && !set(name, label.value))) return Verdict.Overgrown;
  }
  return Verdict.Pass;
}

function removeLabels(rule: Rule, matching: bool): Verdict {
  const mapping = rule.mapping;
  const lengths = mapping.lengths;
  const initials = mapping.initials;
  // A removal moves only the labels after it, so those before can be read where they were.
  const from = labels;
  for (let i = labelCount; i-- > 0; ) {
    const name = labelAt(from, i).name;
    if ((mayMatch(lengths, initials, name) && accepts(mapping, name)) === matching) removeAt(i);
  }
  return Verdict.Pass;
}
