import type { Command } from "commander";
import type { TenantCardinality } from "../../client/index.ts";
import { ANONYMOUS_TENANT } from "../../model/tenant.ts";
import { formatCount } from "../../model/text.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { CommandError, EXIT } from "../exit.ts";
import { positiveInteger } from "../input.ts";
import { formatTime } from "../listing.ts";
import { section, show } from "../output/print.ts";
import { table } from "../output/table.ts";

interface CardinalityOptions extends RelayOptions {
  tenant: string;
  limit: number;
  drop?: string;
}

const MAX_LIMIT = 100;

export function addCardinalityCommand(program: Command): void {
  withRelayOptions(program.command("cardinality"))
    .description("show a tenant's metrics with the most series, and labels with the most values")
    .option("--tenant <name>", "the tenant", ANONYMOUS_TENANT)
    .option("--limit <count>", `rows of each, up to ${MAX_LIMIT}`, positiveInteger, 10)
    .option("--drop <name>", "print only the rule that drops this metric or label")
    .action(async (options: CardinalityOptions) => {
      const { tenant, drop } = options;
      const result = await connect(options).cardinality({
        tenant,
        limit: drop === undefined ? options.limit : MAX_LIMIT,
      });
      if (drop === undefined) return show(options, result, cardinalityLines);
      const found = [...result.metrics, ...result.labels].find(({ name }) => name === drop);
      if (!found) throw new CommandError(`"${drop}" is not among the top metrics and labels of ${tenant}`, EXIT.failed);
      show(options, found, ruleLines);
    });
}

function cardinalityLines({ tenant, since, series, limit, metrics, labels }: TenantCardinality): string[] {
  const [top] = metrics;
  if (since === undefined || !top) return [`${tenant} has sent no series lately.`];
  const allowed = limit === undefined ? "" : `, of ${formatCount(limit)} allowed`;
  return [
    `${tenant} has sent about ${formatCount(series)} series since ${formatTime(since)}${allowed}.`,
    ...section("Metrics", table(metrics, { NAME: ({ name }) => name, SERIES: (metric) => metric.series })),
    ...section("Labels", table(labels, { NAME: ({ name }) => name, VALUES: ({ values }) => values })),
    ...section(`To drop ${top.name}, add to write_relabel_configs (--drop NAME gives another's rule):`, ruleLines(top)),
  ];
}

function ruleLines({ dropRule }: { dropRule: string }): string[] {
  return dropRule.trimEnd().split("\n");
}
