import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { bundleView, cursor, name, pageOf, paging, queryInteger, seriesView, step, time, unit } from "./fields.ts";

export const deadLetter = z.object({
  id: z.string(),
  destination: z.string(),
  tenant: z.string(),
  status: z.number().describe("The upstream's answer; 0 if the relay set the payload aside itself"),
  reason: z.string(),
  at: time,
  format: z.enum(["remote-write-1", "remote-write-2", "suse-bundles"]),
  unit,
  units: z.number(),
  bytes: z.number(),
  partial: z
    .boolean()
    .describe("The backend kept the good samples of this request. It is not counted as a dead letter"),
});
export type DeadLetter = z.infer<typeof deadLetter>;

const filter = z.strictObject({
  destination: name.optional(),
  tenant: name.optional(),
  status: queryInteger.optional(),
  reason: z.string().max(256).optional().describe("A part of the reason"),
  partial: z
    .union([z.boolean(), z.stringbool()])
    .optional()
    .describe("Only partly refused requests, or none of them. A replay takes none unless this is true"),
});
export type DeadLetterFilter = z.infer<typeof filter>;

const one = z.strictObject({ id: z.string().min(1).max(4096) });

export const listDeadLetters = endpoint({
  method: "GET",
  path: "/admin/dead-letters",
  access: "admin",
  summary: "List dead letters",
  input: filter.extend(paging),
  output: pageOf(deadLetter),
});

export const deadLetterContent = deadLetter.extend({
  series: z.array(seriesView).optional(),
  bundles: z.array(bundleView).optional(),
  total: z.number().describe("Series or bundles in the payload, of which the first `limit` are shown"),
  unreadable: z.string().optional().describe("Why the payload cannot be decoded"),
});
export type DeadLetterContent = z.infer<typeof deadLetterContent>;

export const readDeadLetter = endpoint({
  method: "GET",
  path: "/admin/dead-letters/:id",
  access: "admin",
  summary: "Read a dead letter, decoded",
  input: one.extend({ limit: paging.limit }),
  output: deadLetterContent,
});

export const downloadDeadLetter = endpoint({
  method: "GET",
  path: "/admin/dead-letters/:id/payload",
  access: "admin",
  summary: "Download a dead letter's payload",
  input: one,
  output: { mediaTypes: ["application/octet-stream"] },
});

export const replayDeadLetter = endpoint({
  method: "POST",
  path: "/admin/dead-letters/:id/replay",
  access: "admin",
  summary: "Send a dead letter again",
  input: one,
  output: step,
});

export const discardDeadLetter = endpoint({
  method: "DELETE",
  path: "/admin/dead-letters/:id",
  access: "admin",
  summary: "Discard a dead letter",
  input: one,
  output: step,
});

const many = filter
  .extend({ all: z.literal(true).optional().describe("Needed when there is no filter"), cursor })
  .refine(
    ({ cursor: _, ...chosen }) => Object.values(chosen).some((value) => value !== undefined && value !== ""),
    'give a destination, tenant, status or reason, or "all": true',
  );

export const replayDeadLetters = endpoint({
  method: "POST",
  path: "/admin/dead-letters/replay",
  access: "admin",
  summary: "Send again, once each, the dead letters that match a filter",
  input: many,
  output: step,
});

export const discardDeadLetters = endpoint({
  method: "POST",
  path: "/admin/dead-letters/discard",
  access: "admin",
  summary: "Discard the dead letters that match a filter",
  input: many,
  output: step,
});
