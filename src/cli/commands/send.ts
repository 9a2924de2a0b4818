import { hostname } from "node:os";
import { type Command, InvalidArgumentError } from "commander";
import type { RelayClient } from "../../client/index.ts";
import { readResponse } from "../../codec/otlp/answer.ts";
import { readType } from "../../codec/suse/bounds.ts";
import { derivedUuid } from "../../codec/suse/derived-uuid.ts";
import { Fields } from "../../codec/suse/fields.ts";
import { readJsonPayload } from "../../codec/suse/payload.ts";
import { readReport } from "../../codec/suse/read-report.ts";
import { readSubmission, writeSubmission } from "../../codec/suse/submission.ts";
import { newBundle, newItem, newReport, sealItems, writeReport } from "../../codec/suse/write-report.ts";
import { utf8 } from "../../model/bytes.ts";
import { countOf, formatBytes } from "../../model/text.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { CommandError, EXIT } from "../exit.ts";
import { contentOf, type FileKind } from "../file-kind.ts";
import { naming, readInput, repeated } from "../input.ts";
import { printBody } from "../output/body.ts";
import { show } from "../output/print.ts";

interface SendOptions extends RelayOptions {
  type?: string;
  tag?: string[];
  system?: string;
  customer?: string;
  clientId?: string;
  precision?: string;
  db?: string;
  group?: string;
  dryRun?: boolean;
}

/** Any fixed UUID would do. Changing it gives every host a new identity. */
const HOST_NAMESPACE = "6f2b9d1e-7c43-4a58-9e06-b3d5a8c17f24";

export function addSendCommand(program: Command): void {
  withRelayOptions(program.command("send"), { isSender: true })
    .argument("<file>", "what to send; - for standard input")
    .description("send a JSON payload in a SUSE report, a whole report, or metrics as text, OTLP or line protocol")
    .option("--type <type>", "the payload's telemetry type, such as SLE-SERVER-Info")
    .option("--tag <tag>", "a tag for the payload's bundle; may be repeated", repeated)
    .option("--system <id>", "send the payload for this system, which the relay gives a lasting client id")
    .option("--client-id <uuid>", "send the payload as this client (default: a UUID made from the host's name)")
    .option("--customer <id>", "the bundle's customer id")
    .option("--precision <unit>", "the unit of line protocol's timestamps (default: by their size)")
    .option("--db <name>", "the label db for line protocol")
    .option("--group <path>", "push a text page as a Pushgateway client does, under JOB or JOB/LABEL/VALUE", readGroup)
    .option("--dry-run", "print the body instead of sending it")
    .action(send);
}

async function send(file: string, options: SendOptions): Promise<void> {
  checkFlags(options);
  const bytes = await readInput(file);
  const { kind, body } = naming(file, () => prepare(file, bytes, options));
  if (kind !== "influx" && (options.precision ?? options.db) !== undefined) {
    throw new CommandError(`--precision and --db are for line protocol, and ${file} is not that`);
  }
  if (kind !== "metrics" && options.group !== undefined) {
    throw new CommandError(`--group is for a page of text metrics, and ${file} is not that`);
  }
  if (options.dryRun) return printBody(body);
  const client = connect(options);
  if (kind !== "submission" && kind !== "report") {
    const partial = await sendMetrics(client, kind, body, options);
    show(options, { sent: kind, bytes: body.length, ...partial }, () => [
      `Sent ${formatBytes(body.length)} of metrics.`,
      ...(partial
        ? [`The relay refused ${countOf(partial.rejectedDataPoints, "point")}: ${partial.errorMessage}`]
        : []),
    ]);
    if (partial) process.exitCode = EXIT.failed;
  } else if (kind === "submission") {
    const { systems } = await client.synthesizeText({ body });
    show(options, { sent: kind, systems }, () =>
      systems.map(({ id, bundleId, registrationId }) => `Sent bundle ${bundleId} for ${id}, client ${registrationId}.`),
    );
  } else {
    await client.report({ body });
    const { id, clientId, bundles } = readReport(body);
    const result = {
      sent: kind,
      reportId: id,
      clientId: String(clientId),
      bundleIds: bundles.map(({ header }) => header.id),
    };
    show(options, result, () => [`Sent report ${id} with ${countOf(bundles.length, "bundle")} as ${clientId}.`]);
  }
}

function readGroup(text: string): string {
  const parts = text.split("/");
  if (parts.length % 2 === 1 && parts.every((part) => !/^\.{0,2}$/.test(part))) return text;
  throw new InvalidArgumentError("It must be JOB, or JOB/LABEL/VALUE and so on.");
}

/** Only OTLP tells of a partial success in a 200. */
async function sendMetrics(
  client: RelayClient,
  kind: FileKind,
  body: Uint8Array,
  { precision, db, group }: SendOptions,
) {
  const json = kind === "otlp-json";
  if (json || kind === "otlp") return readResponse(await client.writeOtlp({ body, json }), json);
  if (kind === "influx") await client.writeInflux({ body, precision, db });
  else await (group === undefined ? client.importText({ body }) : client.push({ body, group }));
  return undefined;
}

/** Reads each flag as the field that it becomes will be read, so that a mistake is told by the flag's name. */
function checkFlags({ type, tag, system, customer, clientId }: SendOptions): void {
  if (type === undefined) return;
  const given = { "--type": type, "--tag": tag, "--system": system, "--customer": customer, "--client-id": clientId };
  const flags = Fields.of(utf8(JSON.stringify(given)));
  readType(flags, "--type");
  flags.texts("--tag");
  flags.text("--customer");
  if (system !== undefined) flags.name("--system");
  if (clientId !== undefined) flags.uuid("--client-id");
}

/** What is wrong with a JSON file is said here, before anything is sent. */
function prepare(file: string, bytes: Uint8Array, options: SendOptions): { kind: FileKind; body: Uint8Array } {
  const prepared = options.type === undefined ? asItIs(file, bytes, options) : wrap(bytes, options.type, options);
  if (prepared.kind === "report") readReport(prepared.body);
  if (prepared.kind === "submission") readSubmission(prepared.body);
  return prepared;
}

function asItIs(file: string, bytes: Uint8Array, { tag, system, customer, clientId }: SendOptions) {
  const content = contentOf(file, bytes);
  if (content.kind === "payload") {
    throw new CommandError(`${file} is a JSON payload: give its --type, such as SLE-SERVER-Info`);
  }
  if ((tag ?? system ?? customer ?? clientId) !== undefined) {
    throw new CommandError("--tag, --system, --customer and --client-id describe a JSON payload, and need --type");
  }
  return content;
}

function wrap(bytes: Uint8Array, type: string, options: SendOptions): { kind: FileKind; body: Uint8Array } {
  const { tag: tags = [], system, customer: customerId = "" } = options;
  const data = readJsonPayload(bytes);
  if (system !== undefined) {
    if (options.clientId !== undefined) throw new CommandError("give either --system or --client-id");
    return { kind: "submission", body: writeSubmission([{ id: system, customerId, tags, items: [{ type, data }] }]) };
  }
  const clientId = options.clientId ?? derivedUuid(HOST_NAMESPACE, hostname());
  const bundle = newBundle({ clientId, customerId, tags }, sealItems([newItem(type, data)]));
  return { kind: "report", body: writeReport(newReport(clientId, [bundle])) };
}
