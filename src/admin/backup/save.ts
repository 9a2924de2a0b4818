import { readBackupPage, reopen, startBackup } from "../../api/backup.ts";
import { encodePage } from "../../codec/backup-page.ts";
import type { Route } from "../../http/route.ts";
import type { BackupTotals } from "../../model/backup.ts";
import { RelayError } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { VERSION } from "../../model/version.ts";
import { flushForReading } from "../../observe/count.ts";
import type { QueuePart } from "../../queue/messages.ts";
import { peersOf } from "../../queue/peers.ts";
import type { Relay } from "../../runtime/relay.ts";
import { copy, refreshTenants } from "../../tenants/roster/copy.ts";
import { badCursor } from "../cursor.ts";
import { adminRoute } from "../route.ts";
import { haltRelay, refuseWhileRestoring, reopenRelay } from "./halt.ts";
import { AFTER_QUEUES, allOutboxes, BEFORE_QUEUES, COPIED_OBJECTS, splitSource, tablesOf } from "./objects.ts";
import { type BackupPage, PAUSES } from "./page.ts";

type Body = Omit<BackupPage, "source">;

export const backupRoutes: Route[] = [
  adminRoute(startBackup, async ({ final }, { relay }) => {
    await refreshTenants(relay);
    refuseWhileRestoring();
    if (final) await haltRelay(relay);
    await flushForReading(relay);
    const outboxes = (await allOutboxes(relay)).map((outbox) => `OUTBOX/${outbox}`);
    const sources = [PAUSES, ...BEFORE_QUEUES, ...outboxes, ...AFTER_QUEUES];
    return { id: crypto.randomUUID(), release: VERSION, startedAt: Date.now(), final, sources };
  }),

  adminRoute(readBackupPage, async ({ id, source, cursor }, { relay }) => {
    refuseWhileRestoring();
    const page: BackupPage = { source, ...(await readPage(relay, id, source, cursor)) };
    return new Response(encodePage(page), { headers: { "content-type": "application/octet-stream" } });
  }),

  adminRoute(reopen, async (_, { relay }) => {
    await refreshTenants(relay);
    refuseWhileRestoring();
    const wasStopped = copy.halt !== undefined;
    await reopenRelay(relay);
    return { wasStopped };
  }),
];

async function readPage(relay: Relay, backup: string, source: string, cursor = "0"): Promise<Body> {
  if (!/^\d{1,15}(\.\d{1,15}){0,2}$/.test(cursor)) throw badCursor();
  const position = cursor.split(".").map(Number);
  const [binding, name] = splitSource(source);
  if (source === PAUSES) return readPauses(relay);
  if (COPIED_OBJECTS.includes(source)) return readTables(relay, backup, source, position);
  if (binding === "OUTBOX" && (await allOutboxes(relay)).includes(name)) return readQueues(relay, name, position);
  throw new RelayError("not_found", `this relay has no source "${printable(source, 100)}": begin the backup again`);
}

async function readPauses({ env }: Relay): Promise<Body> {
  const destinations = await peersOf(env).directory().survey();
  return {
    pauses: destinations.flatMap(({ name, pausedTenants }) =>
      pausedTenants.map((tenant) => [name, tenant] as [string, string]),
    ),
  };
}

async function readTables(relay: Relay, backup: string, source: string, [index = 0]: number[]): Promise<Body> {
  const tables = await tablesOf(relay, source).read(backup, index);
  if (!tables) throw new RelayError("conflict", "another backup has begun meanwhile: run one at a time");
  return { tables, next: tables.last ? undefined : String(index + 1) };
}

async function readQueues({ env }: Relay, outbox: string, position: number[]): Promise<Body> {
  const [queue = 0, entries = 0, dead_letters = 0] = position;
  const { parts, next } = await peersOf(env).outbox(outbox).save({ queue, entries, dead_letters });
  return {
    queues: parts,
    totals: totalsOf(parts),
    next: next && [next.queue, next.entries, next.dead_letters].join("."),
  };
}

function totalsOf(parts: QueuePart[]): BackupTotals {
  const states = parts.flatMap(({ end }) => end?.state ?? []);
  const count = (kind: "waiting" | "dead") => states.reduce((sum, state) => sum + state[kind].count, 0);
  return { queues: states.length, waitingRequests: count("waiting"), deadLetters: count("dead") };
}
