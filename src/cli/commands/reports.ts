import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import type { Command } from "commander";
import { ApiError, everyItem, everyStep, type StagedReport } from "../../client/index.ts";
import { messageOf } from "../../model/error.ts";
import { countOf, formatBytes, printable } from "../../model/text.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { CommandError } from "../exit.ts";
import { requireKnown } from "../known-names.ts";
import { formatTime, type SearchOptions, showListing, withLimit, withSearch } from "../listing.ts";
import { printBody } from "../output/body.ts";
import { bundleLines } from "../output/content.ts";
import { writeOutput } from "../output/file.ts";
import { show } from "../output/print.ts";
import { withProgress } from "../output/progress.ts";
import { table } from "../output/table.ts";

const SEARCHED = "bundle id, client, types or tags";

export function addReportsCommand(program: Command): void {
  const parent = program.command("reports").description("search, read, export or flush staged SUSE reports");
  withLimit(withSearch(parent.command("list", { isDefault: true }), SEARCHED))
    .description("list what waits, one bundle a line")
    .action(list);
  withRelayOptions(parent.command("show"))
    .argument("<id>", "as `reports list` prints it")
    .description("print a report, with its payloads")
    .action(read);
  withSearch(parent.command("export"), SEARCHED)
    .argument("[id]", "as `reports list` prints it")
    .description("save one report, or all that match, in a form that `send` and /report take")
    .option("-o, --output <path>", "a file for one report (default: standard output), a folder for many")
    .action((id: string | undefined, options) => (id === undefined ? exportAll(options) : exportOne(id, options)));
  withRelayOptions(parent.command("flush"))
    .description("send what waits now")
    .option("--tenant <name>", "only this tenant's")
    .action(flush);
}

function list(options: SearchOptions & { limit: number }): Promise<void> {
  const { tenant, search, prefix } = options;
  const client = connect(options);
  return showListing(options, (paging) => client.listReports({ tenant, search, prefix, ...paging }), listLines);
}

function listLines(reports: StagedReport[]): string[] {
  if (reports.length === 0) return ["No staged reports."];
  return table(reports, {
    ID: ({ id }) => id,
    AT: ({ at }) => formatTime(at),
    TENANT: ({ tenant }) => tenant,
    SENDER: ({ senderId }) => senderId,
    BUNDLE: ({ bundleId }) => bundleId,
    TYPES: ({ types }) => printable(types.join(", "), 60),
    SIZE: ({ bytes }) => formatBytes(bytes),
    NOTE: ({ prefix }) => prefix && `test data of ${prefix}`,
  });
}

async function read(id: string, options: RelayOptions): Promise<void> {
  show(options, await connect(options).readReport({ id }), ({ senderId, tenant, at, bundles }) => [
    `Staged at ${formatTime(at)} by client ${senderId} of ${tenant}`,
    ...bundles.flatMap(bundleLines),
  ]);
}

async function exportOne(id: string, options: RelayOptions & { output?: string }): Promise<void> {
  const { output = "-" } = options;
  const report = await connect(options).exportReport({ id });
  if (output === "-") return printBody(report);
  await writeOutput(output, report);
  show(options, { files: [output] }, () => [`Wrote ${formatBytes(report.length)} to ${output}.`]);
}

async function exportAll(options: SearchOptions & { output?: string }): Promise<void> {
  const { output, tenant, search, prefix } = options;
  if (!output || output === "-") throw new CommandError("give a report's id, or --output a folder for all that match");
  await mkdir(output, { recursive: true }).catch((error) => {
    throw new CommandError(`cannot make the folder ${output}: ${messageOf(error)}`);
  });
  const client = connect(options);
  const files: string[] = [];
  await withProgress(async (progress) => {
    for await (const { id } of everyItem((cursor) => client.listReports({ tenant, search, prefix, cursor }))) {
      const report = await client.exportReport({ id }).catch(unlessSentMeanwhile);
      if (!report) continue;
      const file = join(output, `${encodeURIComponent(id)}.json`);
      await writeOutput(file, report);
      progress(`Exported ${countOf(files.push(file), "report")}`);
    }
  });
  if (files.length === 0) await requireKnown(client, options);
  show(options, { files }, () => [`Wrote ${countOf(files.length, "report")} to ${output}.`]);
}

function unlessSentMeanwhile(error: unknown): undefined {
  if (!(error instanceof ApiError && error.status === 404)) throw error;
}

async function flush(options: RelayOptions & { tenant?: string }): Promise<void> {
  const client = connect(options);
  const affected = await everyStep((cursor) => client.flush({ destination: "suse", tenant: options.tenant, cursor }));
  if (affected === 0) await requireKnown(client, options);
  show(options, { affected }, () => [`Asked ${countOf(affected, "queue")} to send now.`]);
}
