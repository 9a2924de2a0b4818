import { randomBytes } from "node:crypto";
import { type Command, Option } from "commander";
import { formatDuration } from "../../model/text.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { positiveInteger } from "../input.ts";
import { print, remark, show } from "../output/print.ts";
import { table } from "../output/table.ts";
import { deferringSignals } from "../testing/interruption.ts";
import { Journeys, type StepResult } from "../testing/journeys.ts";
import { probeMetrics } from "../testing/probe-metrics.ts";

interface ProbeOptions extends RelayOptions {
  tenant?: string;
  deliver?: boolean;
  timeout: number;
  prometheus?: boolean;
}

export function addProbeCommand(program: Command): void {
  withRelayOptions(program.command("probe"))
    .description("register, report, write and confirm on a running relay, then remove the test data")
    .option("--tenant <name>", "send as this tenant (default: the relay's busiest)")
    .option("--deliver", "let the test data go on to the real upstreams, and confirm that they took it")
    .option("--timeout <seconds>", "for each request, and for delivery", positiveInteger, 30)
    .addOption(new Option("--prometheus", "print the result as Prometheus metrics").conflicts("json"))
    .action(probe);
}

async function probe(options: ProbeOptions): Promise<void> {
  const prefix = `probe-${randomBytes(6).toString("hex")}`;
  const timeoutMs = Math.min(options.timeout, 86_400) * 1000;
  const client = connect(options, timeoutMs);
  const reach = options.deliver ? "delivered" : "hidden";
  const { steps, error } = await deferringSignals(async (check) => {
    const journeys = new Journeys({ client, prefix, reach, tenant: options.tenant, timeoutMs }, check);
    await journeys.run();
    return journeys;
  });
  const passed = steps.every(({ outcome }) => outcome !== "failed");
  if (options.prometheus) print(...probeMetrics(passed, steps));
  else show(options, { passed, prefix, steps }, () => stepLines(steps));
  if (steps.at(-1)?.outcome === "failed") remark(`Test data may be left: run \`clean --prefix ${prefix}\`.`);
  if (!passed) throw error;
}

function stepLines(steps: StepResult[]): string[] {
  return table(steps, {
    STEP: ({ name }) => name,
    OUTCOME: ({ outcome }) => outcome,
    TIME: ({ outcome, seconds }) => (outcome === "skipped" ? "" : formatDuration(seconds * 1000)),
    DETAIL: ({ detail }) => detail,
  });
}
