import { setTimeout } from "node:timers/promises";
import type { Command } from "commander";
import type { Labels, TracedSeries, TraceResult, TraceStep } from "../../client/index.ts";
import { formatSeries } from "../../model/series.ts";
import { ANONYMOUS_TENANT } from "../../model/tenant.ts";
import { formatDuration } from "../../model/text.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { EXIT } from "../exit.ts";
import { show } from "../output/print.ts";

const WAIT_MS = 5 * 60_000;
const ASK_EVERY_MS = 1000;

export function addTraceCommand(program: Command): void {
  withRelayOptions(program.command("trace"))
    .summary("find the rule or limit that stops a series, or the destinations that it reaches")
    .description("Follow a tenant's series through the relay. Exits 1 if one of them reaches no destination.")
    .argument("<selector>", `such as 'up{job="node"}'`)
    .option("--tenant <name>", "the tenant that sends it", ANONYMOUS_TENANT)
    .option("--wait", "if no matching series has been seen, wait up to five minutes for one")
    .action(async (selector: string, options: RelayOptions & { tenant: string; wait?: boolean }) => {
      const ask = () => connect(options).trace({ tenant: options.tenant, selector });
      const until = Date.now() + (options.wait ? WAIT_MS : 0);
      let result = await ask();
      if (options.wait && result.source !== "seen") process.stderr.write("Not seen yet. Waiting for it...\n");
      while (result.source !== "seen" && Date.now() < until) result = await setTimeout(ASK_EVERY_MS).then(ask);
      show(options, result, traceLines);
      const arrives = (series: TracedSeries) => series.destinations.some(({ reached }) => reached);
      const neverCame = options.wait && result.source !== "seen";
      if (neverCame || result.series.length === 0 || !result.series.every(arrives)) process.exitCode = EXIT.failed;
    });
}

function traceLines({ source, series, notes }: TraceResult): string[] {
  const journeys = series.flatMap((each) => [...journeyLines(each), ""]);
  return source === "seen" ? [...journeys, ...notes] : [...notes, "", ...journeys];
}

function journeyLines({ labels, seenAt, via, steps, destinations }: TracedSeries): string[] {
  const heading =
    seenAt === undefined
      ? [`What if it sent ${formatSeries(labels)}`]
      : [formatSeries(labels), `  came by ${via}, ${formatDuration(Math.max(0, Date.now() - seenAt))} ago`];
  return [
    ...heading,
    ...steps.flatMap(stepLines).map((line) => `  ${line}`),
    ...destinations.flatMap((destination) => {
      const { name, reached, delivery } = destination;
      const lines = destination.steps.flatMap(stepLines);
      if (reached && delivery) lines.push(delivery.detail);
      if (delivery?.deadLetter) lines.push(`see: telemetry-relay dead-letters show '${delivery.deadLetter}'`);
      const verb = seenAt === undefined ? (reached ? "would reach" : "would not reach") : verbOf(destination);
      return [
        `  ${verb} ${name}${reached ? renaming(labels, destination.labels) : ""}`,
        ...lines.map((line) => `    ${line}`),
      ];
    }),
  ];
}

function verbOf({ reached, delivery }: TracedSeries["destinations"][number]): string {
  if (!reached) return "does not reach";
  return delivery?.state === "waiting"
    ? "waits for"
    : delivery?.state === "unconfirmed"
      ? "may have reached"
      : "reaches";
}

function renaming(sent: Labels, arriving = sent): string {
  return formatSeries(arriving) === formatSeries(sent) ? "" : ` as ${formatSeries(arriving)}`;
}

function stepLines({ stage, effect, detail, labels }: TraceStep): string[] {
  const line = `${effect.padEnd(7)}  ${stage}: ${detail}`;
  return effect === "changed" && labels ? [line, `         now ${formatSeries(labels)}`] : [line];
}
