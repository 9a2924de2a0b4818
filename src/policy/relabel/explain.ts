import type { RelabelOutcome, RelabelStep } from "../../api/relabel.ts";
import { Label, Verdict } from "../../codec/generated/kernel.ts";
import { copyWordsIn, inKernelScope, readText, wordAt, writeText } from "../../codec/kernel/memory.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import type { Labels } from "../../model/series.ts";
import { formatBytes } from "../../model/text.ts";
import type { RelabelRule } from "./action.ts";
import { compileRules } from "./compile.ts";
import { machine, withProgram } from "./machine.ts";

const OVERGROWN = `the rule would make more than ${LIMITS.labelsPerSeries} labels, or a value over ${formatBytes(LIMITS.relabelledBytes)}`;

/** What the rules make of one label set, rule by rule, on the engine that the data path uses. */
export function explainRules(rules: readonly RelabelRule[], labels: Labels): RelabelOutcome {
  return explainer(rules)(labels);
}

/** What all the label sets of one explanation may use together. */
export interface Allowance {
  /** Characters in the labels of their steps. */
  length: number;
  matchingSteps: number;
}

const IN_A_REQUEST: Allowance = { length: LIMITS.explanationLength, matchingSteps: LIMITS.explainedMatchingSteps };
/** About what a step takes in an answer besides its labels. */
const STEP_LENGTH = 64;

/** Explains label set after label set, and throws `too_large` once they have used up the allowance. */
export function explainer(rules: readonly RelabelRule[], allowance = IN_A_REQUEST): (labels: Labels) => RelabelOutcome {
  const program = compileRules(rules);
  const budget = { steps: allowance.matchingSteps };
  let room = allowance.length;

  function takeSteps(loaded: number): RelabelOutcome {
    const steps: RelabelStep[] = [];
    let labels = currentLabels();
    for (const [rule, { action }] of rules.entries()) {
      const verdict = machine.takeStep(loaded, rule);
      if (verdict !== Verdict.Pass) {
        steps.push({ rule, action, effect: "dropped", ...(verdict === Verdict.Overgrown && { reason: OVERGROWN }) });
        return { dropped: true, steps };
      }
      const after = currentLabels();
      const written = JSON.stringify(after);
      room -= STEP_LENGTH + written.length;
      if (room < 0) throw new RelayError("too_large", "There are too many steps to show. Try fewer series or rules.");
      const changed = written !== JSON.stringify(labels);
      if (changed) labels = after;
      steps.push({ rule, action, effect: changed ? "changed" : "unchanged", labels });
    }
    return { result: labels, steps };
  }

  return (labels) =>
    inKernelScope(() =>
      withProgram(program, budget, (loaded) => {
        begin(loaded, labels);
        return takeSteps(loaded);
      }),
    );
}

function begin(loaded: number, labels: Labels): void {
  // Half a surrogate pair becomes U+FFFD, which could make two names one.
  const wellFormed = (name: string) => name.replace(/\p{Surrogate}/gu, "\ufffd");
  const present = new Map(
    Object.entries(labels).flatMap(([name, value]) => (value ? [[wellFormed(name), value]] : [])),
  );
  if (present.size > LIMITS.labelsPerSeries) {
    throw new RelayError("invalid", `A series has ${present.size} labels; the limit is ${LIMITS.labelsPerSeries}.`);
  }
  machine.beginSteps(loaded, copyWordsIn([...present].flat().map((text) => writeText(text))), present.size);
}

function currentLabels(): Labels {
  const start = machine.steppedLabels();
  const entries = Array.from({ length: machine.steppedLabelCount() }, (_, index) => {
    const label = start + index * Label.SIZE;
    return [readText(wordAt(label + Label.name)), readText(wordAt(label + Label.value))] as const;
  });
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}
