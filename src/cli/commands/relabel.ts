import { type Command, Option } from "commander";
import { LIMITS } from "../../model/limits.ts";
import { formatCount } from "../../model/text.ts";
import { type Allowance, explainer } from "../../policy/relabel/explain.ts";
import { previewRules } from "../../policy/relabel/preview.ts";
import { withRelayOptions } from "../connect.ts";
import { CommandError, EXIT } from "../exit.ts";
import { positiveInteger, repeated } from "../input.ts";
import { show } from "../output/print.ts";
import { withProgress } from "../output/progress.ts";
import { judge, readExpectations, verdictLines } from "../relabel/expectations.ts";
import { type LayoutOptions, layOutPreview } from "../relabel/layout.ts";
import { chooseRules, type RuleOptions } from "../relabel/rules.ts";
import { gatherSeries, type SeriesOptions } from "../relabel/series.ts";

type RelabelOptions = RuleOptions & SeriesOptions & LayoutOptions & { test?: string };

const SERIES_PER_REQUEST = 2000;

export function addRelabelCommand(program: Command): void {
  const test = new Option("--test <file>", "check a file of expected results instead");
  const command = program
    .command("relabel")
    .summary("try relabelling rules on series, or check them against expected results")
    .description(
      "Apply rules on the relay's own engine. It needs a running relay only for --capture, or with no --rules. " +
        "Exits 1 if series collide or a test fails.",
    )
    .argument("[file]", "a series a line, or any body that `inspect` reads; - for standard input")
    .option("--rules <file>", "a list of rules, a relay.yaml or a prometheus.yml (default: the running relay's)")
    .option("--tenant <name>", "of a configuration, apply this tenant's rules first; also whose series to capture")
    .option("--destination <name>", "of a configuration, apply this destination's rules (default: the only one)")
    .option("--series <series>", `such as 'up{job="node"}'; may be repeated`, repeated)
    .option("--capture [selector]", "take series as the tenant sends them to the running relay")
    .option("--seconds <count>", "how long to capture, up to 60", positiveInteger, 15)
    .addOption(test.conflicts(["series", "capture", "steps", "summary"]))
    .option("--steps", "show what each rule does to each series")
    .option("--summary", "leave out the list of series");
  withRelayOptions(command).action(relabel);
}

async function relabel(file: string | undefined, options: RelabelOptions): Promise<void> {
  if ([file, options.rules, options.test].filter((path) => path === "-").length > 1) {
    throw new CommandError("only one file can come from standard input");
  }
  if (options.test === undefined) return preview(file, options);
  if (file !== undefined) throw new CommandError(`the series of --test are in its file: leave out ${file}`);
  return runTests(options.test, options);
}

async function preview(file: string | undefined, options: RelabelOptions): Promise<void> {
  const { rules, source } = await chooseRules(options);
  const series = await gatherSeries(file, options);
  const result = await withProgress(async (report) =>
    previewRules(rules, series, allowanceFor(series.length), (done) =>
      report(`Relabelled ${formatCount(done)} of ${formatCount(series.length)} series`),
    ),
  );
  show(options, result, () => layOutPreview(result, source, options));
  if (result.collisions.length > 0) process.exitCode = EXIT.failed;
}

async function runTests(file: string, options: RelabelOptions): Promise<void> {
  const expectations = await readExpectations(file);
  const { rules, source } = await chooseRules(options);
  const explain = explainer(rules, allowanceFor(expectations.length));
  const tests = expectations.map((expectation) => judge(expectation, explain(expectation.series)));
  const failed = tests.filter(({ passed }) => !passed).length;
  show(options, { passed: tests.length - failed, failed, tests }, () => verdictLines(tests, source));
  if (failed > 0) process.exitCode = EXIT.failed;
}

/** The memory is the user's own, but a pattern gets only the time that a relay would give it for as many series. */
function allowanceFor(series: number): Allowance {
  return { length: Infinity, matchingSteps: LIMITS.matchingSteps * Math.ceil(series / SERIES_PER_REQUEST) };
}
