import { type Command, Option } from "commander";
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
  aggregate?: string;
}

const MAX_LIMIT = 100;

export function addCardinalityCommand(program: Command): void {
  withRelayOptions(program.command("cardinality"))
    .description("show a tenant's metrics with the most series, and labels with the most values")
    .option("--tenant <name>", "the tenant", ANONYMOUS_TENANT)
    .option("--limit <count>", `rows of each, up to ${MAX_LIMIT}`, positiveInteger, 10)
    .option("--drop <name>", "print only the rule that drops this metric, or the few metrics that have this label")
    .addOption(
      new Option("--aggregate <label>", "print only the rule that adds series up without this label").conflicts("drop"),
    )
    .action(async (options: CardinalityOptions) => {
      const { tenant, drop, aggregate } = options;
      const result = await connect(options).cardinality({
        tenant,
        limit: (drop ?? aggregate) === undefined ? options.limit : MAX_LIMIT,
      });
      if (aggregate !== undefined) {
        const offer = result.labels.find(({ name }) => name === aggregate)?.aggregation;
        if (offer) return show(options, offer, ({ rule }) => rule.trimEnd().split("\n"));
        const problem = `there is no aggregation rule to offer for "${aggregate}"`;
        throw new CommandError(
          `${problem}: without --aggregate, the command lists the labels that have one`,
          EXIT.failed,
        );
      }
      if (drop === undefined) return show(options, result, cardinalityLines);
      const found = [...result.metrics, ...result.labels].find(({ name }) => name === drop);
      if (!found) throw new CommandError(`"${drop}" is not among the top metrics and labels of ${tenant}`, EXIT.failed);
      if (!found.dropRule)
        throw new CommandError(`there is no rule to offer for "${drop}". ${found.advice}`, EXIT.failed);
      show(options, found, ruleLines);
    });
}

function cardinalityLines(result: TenantCardinality): string[] {
  const { tenant, since, completeSince, series, seriesAfterRules, limit, metrics, labels } = result;
  if (since === undefined || metrics.length === 0) {
    return [`No series of ${tenant} have been counted lately. If it is sending, ask again after its next scrape.`];
  }
  const left = seriesAfterRules < series ? `, of which its rules leave ${formatCount(seriesAfterRules)}` : "";
  const allowed = limit === undefined ? "" : ` Its limit is ${formatCount(limit)}.`;
  const lines = [`${tenant} has sent about ${formatCount(series)} series since ${formatTime(since)}${left}.${allowed}`];
  if (completeSince !== undefined && completeSince > since) {
    lines.push(`Series that were last sent before ${formatTime(completeSince)} may be missing.`);
  }
  lines.push(
    ...section("Metrics", table(metrics, { NAME: ({ name }) => name, SERIES: (metric) => metric.series })),
    ...section("Labels", table(labels, { NAME: ({ name }) => name, VALUES: ({ values }) => values })),
    ...changeLines(result),
    ...aggregationLines(result),
  );
  const top = metrics.find(({ dropRule }) => dropRule);
  if (!top) return lines;
  const title = `To drop ${top.name}, add to the end of write_relabel_configs (--drop NAME gives another's rule):`;
  return [...lines, ...section(title, ruleLines(top))];
}

function changeLines({ metrics, labels }: TenantCardinality): string[] {
  const changes = [
    ...metrics.map((row) => ({ name: `metric ${row.name}`, before: row.series, after: row.seriesAfterRules })),
    ...labels.map((row) => ({ name: `label ${row.name}`, before: row.values, after: row.valuesAfterRules })),
  ].filter(({ before, after }) => before !== after);
  if (changes.length === 0) return [];
  return section(
    "Changed by its rules",
    table(changes, { NAME: (row) => row.name, BEFORE: (row) => row.before, AFTER: (row) => row.after }),
  );
}

function aggregationLines({ labels }: TenantCardinality): string[] {
  const offers = labels.flatMap(({ name, aggregation }) => (aggregation ? { name, ...aggregation } : []));
  if (offers.length === 0) return [];
  return section(
    "Save by aggregating (--aggregate LABEL gives the rule for stream_aggregation)",
    table(offers, {
      WITHOUT: ({ name }) => name,
      SERIES: ({ series }) => series,
      AGGREGATED: ({ seriesAfter }) => seriesAfter,
      SAVING: ({ series, seriesAfter }) => series - seriesAfter,
    }),
  );
}

function ruleLines({ dropRule }: { dropRule: string }): string[] {
  return dropRule.trimEnd().split("\n");
}
