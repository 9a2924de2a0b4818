import { z } from "zod";
import type { RelabelOutcome } from "../../client/index.ts";
import { messageOf } from "../../model/error.ts";
import { formatSeries, type Labels } from "../../model/series.ts";
import { countOf } from "../../model/text.ts";
import { parseSeries } from "../../policy/selector.ts";
import { readYamlFile } from "../files.ts";
import { sameSeries, stepLines } from "./layout.ts";

export interface Expectation {
  name?: string;
  series: Labels;
  expect: Labels | "dropped";
}

export interface Verdict extends Expectation, RelabelOutcome {
  passed: boolean;
}

const FATES = ["dropped", "unchanged"] as const;

const text = z.string({
  error: ({ input }) => (input === undefined ? undefined : `must be a series in quotes, such as 'up{job="node"}'`),
});

function labelsOf(written: string, context: z.RefinementCtx): Labels {
  try {
    return parseSeries(written, "not a series");
  } catch (error) {
    context.addIssue({ code: "custom", message: messageOf(error) });
    return z.NEVER;
  }
}

const expectation = z
  .strictObject({
    name: z.string().optional(),
    series: text.transform(labelsOf),
    expect: text.transform(
      (written, context) => FATES.find((fate) => fate === written.toLowerCase()) ?? labelsOf(written, context),
    ),
  })
  .transform(
    ({ expect, ...rest }): Expectation => ({ ...rest, expect: expect === "unchanged" ? rest.series : expect }),
  );

// A file that has lost its tests must not pass.
const expectations = z.strictObject({ tests: z.array(expectation).min(1, "must have at least one test") });

export async function readExpectations(file: string): Promise<Expectation[]> {
  return (await readYamlFile(file, expectations)).tests;
}

export function judge(expectation: Expectation, outcome: RelabelOutcome): Verdict {
  const { expect } = expectation;
  const { result } = outcome;
  const passed = expect === "dropped" ? !result : result !== undefined && sameSeries(expect, result);
  return { passed, ...expectation, ...outcome };
}

export function verdictLines(verdicts: Verdict[], source: string): string[] {
  const failures = verdicts.flatMap((verdict, index) => (verdict.passed ? [] : failureLines(verdict, index)));
  const passed = verdicts.filter((verdict) => verdict.passed).length;
  return [...failures, `${passed} of ${countOf(verdicts.length, "test")} passed, with the rules from ${source}.`];
}

function failureLines(verdict: Verdict, index: number): string[] {
  const { name, series, expect, result } = verdict;
  return [
    `Test ${index + 1} failed${name ? `: ${name}` : ""}`,
    `  series    ${formatSeries(series)}`,
    `  expected  ${expect === "dropped" ? expect : formatSeries(expect)}`,
    `  got       ${result ? formatSeries(result) : "dropped"}`,
    ...stepLines(verdict).map((line) => `  ${line}`),
    "",
  ];
}
