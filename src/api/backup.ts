import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { cursor, name, queryInteger, time } from "./fields.ts";

const id = z.uuid();
const PAGE = { mediaTypes: ["application/octet-stream"] };

export const backupHeader = z.object({
  release: z.string().max(100).describe("The version of the relay that was saved"),
  startedAt: time,
  final: z.boolean().describe("The relay was stopped first"),
});
export type BackupHeader = z.infer<typeof backupHeader>;

export const startBackup = endpoint({
  method: "POST",
  path: "/admin/backup",
  access: "admin",
  summary: "Begin a backup; with `final`, first stop accepting and sending until the relay is reopened",
  input: z.strictObject({ final: z.boolean().default(false) }),
  output: backupHeader.extend({ id, sources: z.array(z.string()).describe("What to read, in this order") }),
});

export const readBackupPage = endpoint({
  method: "GET",
  path: "/admin/backup/:id/page",
  access: "admin",
  summary: "Read a page of one source of a backup. The page holds secrets, and the cursor of the next",
  input: z.strictObject({ id, source: name, cursor }),
  output: PAGE,
});

export const reopen = endpoint({
  method: "POST",
  path: "/admin/reopen",
  access: "admin",
  summary: "Accept and send again after a final backup",
  output: z.object({ wasStopped: z.boolean() }),
});

export const startRestore = endpoint({
  method: "POST",
  path: "/admin/restore",
  access: "admin",
  summary: "Begin to restore a backup into an empty relay, or begin again. Senders get 503 until it is finished",
  input: z.strictObject(backupHeader.shape),
  output: z.object({ id }),
});

export const restorePage = endpoint({
  method: "POST",
  path: "/admin/restore/:id/pages/:number",
  access: "admin",
  summary: "Load a page of the backup. Pages go in their order, numbered from 1",
  input: z.strictObject({ id, number: queryInteger.min(1) }),
  rawInput: PAGE,
  output: z.object({}),
});

export const finishRestore = endpoint({
  method: "POST",
  path: "/admin/restore/:id/finish",
  access: "admin",
  summary: "Finish a restore: pause the destinations, skip SUSE ids ahead, and accept again",
  input: z.strictObject({ id }),
  output: z.object({
    paused: z.array(z.string()),
    unconfigured: z.array(z.string()).describe("Destinations that have data here, and are not in the configuration"),
  }),
});
