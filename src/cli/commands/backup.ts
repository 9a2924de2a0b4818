import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { type BackupHeader, backupHeader } from "../../api/backup.ts";
import { ApiError } from "../../client/index.ts";
import { decodePage } from "../../codec/backup-page.ts";
import type { BackupTotals, PageEnvelope } from "../../model/backup.ts";
import { utf8 } from "../../model/bytes.ts";
import { countOf, formatBytes, shellWord } from "../../model/text.ts";
import { framesOf, openBackupFile, writeBackupFile } from "../backup/file.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { print, remark, show } from "../output/print.ts";
import { withProgress } from "../output/progress.ts";
import { deferringSignals } from "../testing/interruption.ts";

/** Stopping waits for the sends in flight, and a page may hold one large entry and cross a slow link. */
const TIMEOUT_MS = 300_000;
const RETRY_MS = [500, 2000, 5000, 15_000];

export function addBackupCommands(program: Command): void {
  withRelayOptions(program.command("backup"))
    .description("save a running relay's queues, dead letters, tenants, clients and keys to a file")
    .argument("<file>", "where to write it; it holds secrets")
    .option("--final", "first stop the relay accepting and sending, in order to move it")
    .action(backup);
  withRelayOptions(program.command("restore"))
    .description("load a backup into an empty relay, and leave its destinations paused")
    .argument("<file>", "a file that backup wrote")
    .action(restore);
  withRelayOptions(program.command("reopen"))
    .description("let a relay accept and send again after backup --final")
    .action(async (options: RelayOptions) => {
      show(options, await connect(options, TIMEOUT_MS).reopen(), ({ wasStopped }) => [
        wasStopped ? "The relay accepts and sends again." : "The relay was not stopped.",
      ]);
    });
}

async function backup(path: string, options: RelayOptions & { final?: boolean }): Promise<void> {
  const client = connect(options, TIMEOUT_MS);
  const totals = noTotals();
  let isStopped = false;
  async function* frames(checkSignals: () => void, progress: (text: string) => void) {
    const { id, sources, ...header } = await client.startBackup({ final: options.final });
    isStopped = header.final;
    yield utf8(JSON.stringify(header));
    let bytes = 0;
    for (const source of sources) {
      let cursor: string | undefined;
      do {
        const page = await retrying(() => client.readBackupPage({ id, source, cursor }), checkSignals);
        cursor = addPage(totals, page).next;
        bytes += page.length;
        progress(`Saved ${formatBytes(bytes)}`);
        yield page;
      } while (cursor !== undefined);
    }
  }
  try {
    const bytes = await deferringSignals((check) =>
      withProgress((report) => writeBackupFile(path, frames(check, report))),
    );
    show(options, { file: path, bytes, final: isStopped, ...totals }, () => [
      `Saved ${describe(totals)} to ${path} (${formatBytes(bytes)}). Keep the file secret.`,
    ]);
  } finally {
    if (isStopped) remark("The relay is stopped, also after a restart. `telemetry-relay reopen` undoes that.");
  }
}

async function restore(path: string, options: RelayOptions): Promise<void> {
  const client = connect(options, TIMEOUT_MS);
  const file = await openBackupFile(path);
  const totals = noTotals();
  let isUnderWay = false;
  try {
    const result = await withProgress(async (progress) => {
      let [first, pages]: [Uint8Array | undefined, number] = [undefined, -1];
      for await (const frame of framesOf(file, path)) {
        first ??= frame;
        progress(`Checked ${countOf(++pages, "page")}`);
      }
      const header = backupHeader.parse(JSON.parse(new TextDecoder().decode(first)));
      const { id } = await client.startRestore(header);
      isUnderWay = true;
      let number = -1;
      for await (const body of framesOf(file, path)) {
        if (++number === 0) continue;
        addPage(totals, body);
        await retrying(() => client.restorePage({ id, number, body }));
        progress(`Restored ${number} of ${countOf(pages, "page")}`);
      }
      return { ...header, ...totals, ...(await retrying(() => client.finishRestore({ id }))) };
    });
    isUnderWay = false;
    show(options, result, () => [`Restored ${describe(totals)}, as of ${timeOf(result)}.`]);
    if (!options.json)
      print(
        ...result.paused.map(
          (name) => `"${name}" is paused. To send, run \`telemetry-relay resume ${shellWord(name)}\`.`,
        ),
      );
    remark(...warningsOf(result));
  } finally {
    if (isUnderWay) remark("The restore is unfinished, and senders get 503. Run the command again.");
    await file.close();
  }
}

function warningsOf(result: BackupHeader & { unconfigured: string[] }): string[] {
  return [
    `warning: tokens, tenants and SUSE clients that were revoked or removed after ${timeOf(result)} work again. Revoke them anew.`,
    ...(result.final
      ? []
      : ["warning: the saved relay was not stopped. Stop it before you resume, or both will send the same data."]),
    ...result.unconfigured.map(
      (name) => `warning: "${name}" has data and is not configured. Add it, or use \`telemetry-relay backlog move\`.`,
    ),
  ];
}

/** A long copy should outlast a restart of the relay. Each of its steps is safe to repeat. */
async function retrying<Result>(step: () => Promise<Result>, beforeEach = () => {}): Promise<Result> {
  for (let attempt = 0; ; attempt++) {
    beforeEach();
    try {
      return await step();
    } catch (error) {
      const isPassing = error instanceof ApiError && (error.status === 0 || error.status >= 500);
      if (!isPassing || attempt === RETRY_MS.length) throw error;
      await sleep(RETRY_MS[attempt]);
    }
  }
}

function noTotals(): BackupTotals {
  return { queues: 0, waitingRequests: 0, deadLetters: 0 };
}

function addPage(totals: BackupTotals, bytes: Uint8Array): PageEnvelope {
  const page = decodePage<PageEnvelope>(bytes);
  for (const name of Object.keys(totals) as (keyof BackupTotals)[]) totals[name] += page.totals?.[name] ?? 0;
  return page;
}

function describe({ queues, waitingRequests, deadLetters }: BackupTotals): string {
  return `${countOf(queues, "queue")} with ${countOf(waitingRequests, "waiting request")} and ${countOf(deadLetters, "dead letter")}`;
}

function timeOf({ startedAt }: BackupHeader): string {
  return new Date(startedAt).toISOString();
}
