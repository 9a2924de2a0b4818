import type { Command } from "commander";
import type { OtlpSettings } from "../../codec/otlp/settings.ts";
import { checkConfig } from "../../config/check.ts";
import { NAME_LABEL } from "../../model/series.ts";
import { matchesLabels, parseSelector } from "../../policy/selector.ts";
import { withJsonOption } from "../connect.ts";
import { CommandError, EXIT } from "../exit.ts";
import { readTextFile } from "../files.ts";
import { naming, positiveInteger, readInput, repeated } from "../input.ts";
import { type Decoded, decodeBody } from "../inspect/decode.ts";
import { type Inspection, layOutInspection } from "../inspect/layout.ts";
import { countsOf } from "../inspect/metrics.ts";
import { show } from "../output/print.ts";

interface InspectOptions {
  match?: string[];
  limit?: number;
  config?: string;
  precision?: string;
  summary?: boolean;
  json?: boolean;
}

export function addInspectCommand(program: Command): void {
  const command = program
    .command("inspect")
    .summary("decode a captured request body or a downloaded dead letter")
    .description(
      "Decode remote write 1.0 or 2.0, OTLP, Influx line protocol, a Telemeter upload, exposition text, a SUSE report " +
        "or a dead letter, in any compression. Exits 1 if a relay would refuse any of its series.",
    )
    .argument("<file>", "the body, with or without its HTTP head; - for standard input")
    .option("--match <selector>", "only the series that match; may be repeated", repeated)
    .option("--limit <count>", "print no more series or bundles than this", positiveInteger)
    .option("--config <file>", "translate OTLP by this configuration's otlp block")
    .option("--precision <unit>", "the unit of line protocol's timestamps (default: by their size)")
    .option("--summary", "print only what it is and how much it holds");
  withJsonOption(command).action(inspect);
}

async function inspect(file: string, options: InspectOptions): Promise<void> {
  const body = await readInput(file);
  const otlp = options.config === undefined ? undefined : await readOtlpBlock(options.config);
  const inspection = narrow(
    naming(file, () => decodeBody(body, { otlp, precision: options.precision })),
    options,
  );
  show(options, inspection, () => layOutInspection(inspection, options.summary));
  if ("series" in inspection && inspection.refusal) process.exitCode = EXIT.failed;
}

async function readOtlpBlock(file: string): Promise<OtlpSettings> {
  const { value } = checkConfig(await readTextFile(file));
  if (!value) throw new CommandError(`${file} has mistakes: \`telemetry-relay check\` lists them`);
  return value.otlp;
}

function narrow(decoded: Decoded, { match, limit, summary }: InspectOptions): Inspection {
  const shown = summary ? 0 : limit;
  if ("bundles" in decoded) {
    if (match) throw new CommandError("--match chooses series, and this holds SUSE bundles");
    const { bundles, ...rest } = decoded;
    const counts = { bundles: bundles.length, items: bundles.reduce((sum, { items }) => sum + items.length, 0) };
    return { ...rest, counts, bundles: bundles.slice(0, shown) };
  }
  const { series: all, metadata: described, ...rest } = decoded;
  const selectors = match?.map(parseSelector);
  const matching = all.filter(({ labels }) => selectors?.some((selector) => matchesLabels(selector, labels)) ?? true);
  const series = matching.slice(0, shown);
  // A family's series may add a suffix, such as _total or _bucket, to its name.
  const families = new Set(
    series.flatMap(({ labels: { [NAME_LABEL]: name = "" } }) => [name, name.replace(/_[a-z]+$/, "")]),
  );
  const whole = !match && shown === undefined;
  const metadata = described.filter(({ family }) => whole || families.has(family));
  return { ...rest, counts: countsOf(matching), metadata, series };
}
