import { type Command, Option } from "commander";
import type { RelayClient } from "../../client/index.ts";
import { messageOf } from "../../model/error.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { CommandError, EXIT } from "../exit.ts";
import { writeOutput } from "../output/file.ts";
import { print, printJson, remark } from "../output/print.ts";
import { withProgress } from "../output/progress.ts";
import { type Fixture, readFixture } from "../testing/fixture.ts";
import { deferringSignals } from "../testing/interruption.ts";
import { type IdMap, plant } from "../testing/plant.ts";
import { cleanPrefix, describeAmounts, openSession, prefixOption, type TestSession } from "../testing/test-run.ts";

interface SeedOptions extends RelayOptions {
  prefix: string;
  tenant?: string;
  output?: string;
  deliver?: boolean;
  dryRun?: boolean;
}

export function addSeedCommand(program: Command): void {
  withRelayOptions(program.command("seed"))
    .argument("<fixture>", "a YAML or JSON file; - for standard input")
    .description("create the clients, reports and series of a file, for `clean` to remove")
    .requiredOption("--prefix <prefix>", "a name for this run, not in use", prefixOption)
    .option("--tenant <name>", "whose data it is (default: the relay's busiest tenant)")
    .option("-o, --output <file>", "write the map of names to ids here (default: standard output)")
    .option("--deliver", "let the reports and series go on to the real upstreams")
    .addOption(new Option("--dry-run", "check the file and print what it holds, without a relay").conflicts("output"))
    .action(seed);
}

async function seed(path: string, options: SeedOptions): Promise<void> {
  const { prefix, output } = options;
  const fixture = await readFixture(path);
  if (options.dryRun) return printFixture(fixture);
  const client = connect(options);
  const session = await openSession(client, { prefix, reach: options.deliver ? "delivered" : "shown" }, options.tenant);
  await requireUnused(client, prefix);
  const ids = await allOrNothing(session, fixture, output);
  const amounts = { clients: fixture.clients.length, reports: fixture.reports.length, series: fixture.series.length };
  const summary = `Seeded ${describeAmounts(amounts)} for ${ids.tenant}. \`clean --prefix ${prefix}\` removes them.`;
  if (output !== undefined && !options.json) return print(summary);
  printJson(ids);
  if (!options.json) remark(summary);
}

function printFixture(fixture: Fixture): void {
  const reports = fixture.reports.map((report) => ({
    ...report,
    items: report.items.map((item) => ({ ...item, data: new TextDecoder().decode(item.data) })),
  }));
  printJson({ ...fixture, reports });
}

/** Every test report has a test client, so these two questions cover all three kinds. */
async function requireUnused(client: RelayClient, prefix: string): Promise<void> {
  const { items } = await client.listClients({ prefix, limit: 1 });
  if (items.length === 0 && (await client.readTestSeries({ prefix })) === "") return;
  throw new CommandError(
    `the prefix ${prefix} is in use: choose another, or run \`clean --prefix ${prefix}\``,
    EXIT.failed,
  );
}

function allOrNothing(session: TestSession, fixture: Fixture, output: string | undefined): Promise<IdMap> {
  const { client, prefix } = session;
  return deferringSignals(async (check) => {
    try {
      const ids = await withProgress((progress) =>
        plant(session, fixture, (text) => {
          check();
          progress(text);
        }),
      );
      if (output !== undefined) await writeOutput(output, `${JSON.stringify(ids, null, 2)}\n`);
      return ids;
    } catch (error) {
      await cleanPrefix(client, prefix).catch((cause) =>
        remark(`Some of the seed may be left (${messageOf(cause)}): run \`clean --prefix ${prefix}\`.`),
      );
      throw error;
    }
  });
}
