import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { bundleView, name, pageOf, paging, step, time } from "./fields.ts";
import { testPrefix } from "./test-data.ts";

const id = z.string().min(1).max(4096);

export const suseClient = z.object({
  id: z.string().describe("The registration id in decimal; it may pass 2^53"),
  tenant: z.string(),
  clientId: z.string().describe("The UUID that its bundles carry"),
  kind: z.enum(["current", "2024", "implicit", "synthesized"]).describe("How it came to be registered"),
  name: z.string().describe("Its system UUID or synthesized system id, if it has one"),
  prefix: z.string().describe("Of the seed or probe that made it; otherwise empty"),
  registeredAt: time,
  revoked: z.boolean(),
});
export type SuseClient = z.infer<typeof suseClient>;

const filter = z.strictObject({
  tenant: name.optional(),
  search: z.string().max(256).optional(),
  prefix: testPrefix.optional().describe("Only what `seed` or `probe` made under this prefix"),
  ...paging,
});

export const listClients = endpoint({
  method: "GET",
  path: "/admin/clients",
  access: "admin",
  summary: "Search SUSE clients",
  input: filter,
  output: pageOf(suseClient),
});

export const revokeClient = endpoint({
  method: "POST",
  path: "/admin/clients/:id/revoke",
  access: "admin",
  summary: "End a SUSE client's tokens within a minute, and refuse to register it again",
  input: z.strictObject({ id }),
  output: step,
});

export const restoreClient = endpoint({
  method: "POST",
  path: "/admin/clients/:id/restore",
  access: "admin",
  summary: "Undo a revocation",
  input: z.strictObject({ id }),
  output: step,
});

export const removeClient = endpoint({
  method: "DELETE",
  path: "/admin/clients/:id",
  access: "admin",
  summary: "Forget a registration and end its tokens; the client may register again",
  input: z.strictObject({ id }),
  output: step,
});

/** Reports are taken apart on arrival, so each waiting bundle is listed as a report of its own. */
export const stagedReport = z.object({
  id: z.string(),
  bundleId: z.string(),
  senderId: z.string().describe("The id that this relay gave the sender"),
  prefix: z.string().describe("Of the seed or probe that made it; otherwise empty"),
  tenant: z.string(),
  at: time,
  clientIds: z.array(z.string()),
  types: z.array(z.string()),
  bundleCount: z.number(),
  bytes: z.number(),
});
export type StagedReport = z.infer<typeof stagedReport>;

export const listReports = endpoint({
  method: "GET",
  path: "/admin/reports",
  access: "admin",
  summary: "Search the SUSE reports that wait to be sent",
  input: filter,
  output: pageOf(stagedReport),
});

export const readReport = endpoint({
  method: "GET",
  path: "/admin/reports/:id",
  access: "admin",
  summary: "Read a staged report",
  input: z.strictObject({ id }),
  output: stagedReport.extend({ bundles: z.array(bundleView) }),
});

export const exportReport = endpoint({
  method: "GET",
  path: "/admin/reports/:id/export",
  access: "admin",
  summary: "Download a staged report in a form that /report takes, its payloads byte for byte",
  input: z.strictObject({ id }),
  output: { mediaTypes: ["application/json"] },
});
