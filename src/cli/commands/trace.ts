import type { Command } from "commander";
import type { Labels, TracedSeries, TraceResult, TraceStep } from "../../client/index.ts";
import { formatSeries } from "../../model/series.ts";
import { ANONYMOUS_TENANT } from "../../model/tenant.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { EXIT } from "../exit.ts";
import { show } from "../output/print.ts";

export function addTraceCommand(program: Command): void {
  withRelayOptions(program.command("trace"))
    .summary("find the rule or limit that stops a series, or the destinations that it reaches")
    .description("Follow a tenant's series through the relay. Exits 1 if one of them reaches no destination.")
    .argument("<selector>", `such as 'up{job="node"}'`)
    .option("--tenant <name>", "the tenant that sends it", ANONYMOUS_TENANT)
    .action(async (selector: string, options: RelayOptions & { tenant: string }) => {
      const result = await connect(options).trace({ tenant: options.tenant, selector });
      show(options, result, traceLines);
      const arrives = (series: TracedSeries) => series.destinations.some(({ reached }) => reached);
      if (result.series.length === 0 || !result.series.every(arrives)) process.exitCode = EXIT.failed;
    });
}

function traceLines({ series, notes }: TraceResult): string[] {
  return [...series.flatMap((each) => [...journeyLines(each), ""]), ...notes];
}

function journeyLines({ labels, steps, destinations }: TracedSeries): string[] {
  return [
    formatSeries(labels),
    ...steps.flatMap(stepLines).map((line) => `  ${line}`),
    ...destinations.flatMap((destination) => [
      destination.reached
        ? `  reaches ${destination.name}${renaming(labels, destination.labels)}`
        : `  does not reach ${destination.name}`,
      ...destination.steps.flatMap(stepLines).map((line) => `    ${line}`),
    ]),
  ];
}

function renaming(sent: Labels, arriving = sent): string {
  return formatSeries(arriving) === formatSeries(sent) ? "" : ` as ${formatSeries(arriving)}`;
}

function stepLines({ stage, effect, detail, labels }: TraceStep): string[] {
  const line = `${effect.padEnd(7)}  ${stage}: ${detail}`;
  return effect === "changed" && labels ? [line, `         now ${formatSeries(labels)}`] : [line];
}
