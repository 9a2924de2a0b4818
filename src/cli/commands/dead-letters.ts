import { type Command, InvalidArgumentError } from "commander";
import { type DeadLetter, type DeadLetterContent, type DeadLetterFilter, everyStep } from "../../client/index.ts";
import { countOf, formatBytes, formatCount, printable } from "../../model/text.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { CommandError } from "../exit.ts";
import { positiveInteger } from "../input.ts";
import { requireKnown } from "../known-names.ts";
import { formatTime, showListing, withLimit } from "../listing.ts";
import { bundleLines, remainderLines, seriesLines } from "../output/content.ts";
import { writeOutput } from "../output/file.ts";
import { show } from "../output/print.ts";
import { withProgress } from "../output/progress.ts";
import { table } from "../output/table.ts";

type FilterOptions = RelayOptions & DeadLetterFilter;

const ACTIONS = {
  replay: { one: "replayDeadLetter", many: "replayDeadLetters", done: "Replayed" },
  discard: { one: "discardDeadLetter", many: "discardDeadLetters", done: "Discarded" },
} as const;

const ID = "as `dead-letters list` prints it";
const REASON_WIDTH = 80;

export function addDeadLettersCommand(program: Command): void {
  const parent = program.command("dead-letters").description("list, read, replay or discard what an upstream refused");
  withLimit(withFilter(parent.command("list", { isDefault: true })))
    .description("list dead letters")
    .action(list);
  withRelayOptions(parent.command("show"))
    .argument("<id>", ID)
    .description("print a dead letter, decoded")
    .option("--limit <count>", "series or bundles to print, up to 1000", positiveInteger, 100)
    .action(read);
  withRelayOptions(parent.command("download"))
    .argument("<id>", ID)
    .description("save a dead letter's payload, which `inspect` reads")
    .requiredOption("-o, --output <file>", "where to write; - for standard output")
    .action(download);
  for (const [name, description] of [
    ["replay", "send dead letters again"],
    ["discard", "discard dead letters for good"],
  ] as const) {
    withFilter(parent.command(name))
      .argument("[id...]", ID)
      .description(`${description}, by id or by filter`)
      .option("--all", "every dead letter")
      .action((ids: string[], options) => act(ACTIONS[name], ids, options));
  }
}

function withFilter(command: Command): Command {
  return withRelayOptions(command)
    .option("--destination <name>", "only this destination's")
    .option("--tenant <name>", "only this tenant's")
    .option("--status <code>", "only those refused with this HTTP status", httpStatus)
    .option("--reason <text>", "only those whose reason holds this text")
    .option("--partial", "only requests of which the upstream kept a part; a replay takes none without this");
}

function httpStatus(text: string): number {
  if (!/^(0|\d{3})$/.test(text)) throw new InvalidArgumentError("It must be an HTTP status, such as 400.");
  return Number(text);
}

function filterOf({ destination, tenant, status, reason, partial }: FilterOptions): DeadLetterFilter {
  const filter = { destination, tenant, status, reason, partial };
  // An unset shell variable must not widen a discard.
  const [empty] = Object.entries(filter).find(([, value]) => value === "") ?? [];
  if (empty) throw new CommandError(`--${empty} is empty`);
  return filter;
}

function list(options: FilterOptions & { limit: number }): Promise<void> {
  const client = connect(options);
  return showListing(options, (paging) => client.listDeadLetters({ ...filterOf(options), ...paging }), listLines);
}

function listLines(items: DeadLetter[]): string[] {
  if (items.length === 0) return ["No dead letters."];
  return table(items, {
    ID: ({ id }) => id,
    AT: ({ at }) => formatTime(at),
    DESTINATION: ({ destination }) => destination,
    TENANT: ({ tenant }) => tenant,
    HOLDS: holds,
    STATUS: ({ status }) => status,
    REASON: ({ reason }) => printable(reason, REASON_WIDTH),
  });
}

function holds({ units, unit, partial }: DeadLetter): string {
  return `${countOf(units, unit.slice(0, -1))}${partial ? " (partial)" : ""}`;
}

async function read(id: string, options: RelayOptions & { limit: number }): Promise<void> {
  show(options, await connect(options).readDeadLetter({ id, limit: options.limit }), contentLines);
}

function contentLines(letter: DeadLetterContent): string[] {
  const { series = [], bundles = [], status, unreadable } = letter;
  return [
    `${holds(letter)} (${formatBytes(letter.bytes)}) from ${letter.tenant} for ${letter.destination}`,
    `${status === 0 ? "Set aside" : `${letter.partial ? "Partly refused" : "Refused"} with ${status}`} at ${formatTime(letter.at)}: ${letter.reason}`,
    "",
    ...(unreadable ? [`The payload cannot be decoded: ${unreadable}`] : []),
    ...series.flatMap(seriesLines),
    ...bundles.flatMap(bundleLines),
    ...remainderLines(series.length + bundles.length, letter.total),
  ];
}

async function download(id: string, options: RelayOptions & { output: string }): Promise<void> {
  const { output } = options;
  if (output === "-" && process.stdout.isTTY)
    throw new CommandError("a payload is not text: give --output a file, or pipe it");
  const payload = await connect(options).downloadDeadLetter({ id });
  if (output === "-") return void process.stdout.write(payload);
  await writeOutput(output, payload);
  show(options, { file: output, bytes: payload.length }, () => [`Wrote ${formatBytes(payload.length)} to ${output}.`]);
}

async function act(
  action: (typeof ACTIONS)[keyof typeof ACTIONS],
  ids: string[],
  options: FilterOptions & { all?: true },
) {
  const filter = { ...filterOf(options), all: options.all };
  const filtered = Object.values(filter).some((value) => value !== undefined);
  if (filtered === ids.length > 0) {
    throw new CommandError(
      "give either ids, or a filter (--destination, --tenant, --status, --reason, --partial or --all)",
    );
  }
  const client = connect(options);
  const affected = await withProgress(async (report) => {
    const progress = (done: number) => report(`${action.done} ${formatCount(done)}`);
    if (filtered) return everyStep((cursor) => client[action.many]({ ...filter, cursor }), progress);
    let done = 0;
    for (const id of ids) {
      done += (await client[action.one]({ id })).affected;
      progress(done);
    }
    return done;
  });
  if (affected === 0) await requireKnown(client, filter);
  show(options, { affected }, () => [`${action.done} ${countOf(affected, "dead letter")}.`]);
}
