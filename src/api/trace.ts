import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { labels, name, time } from "./fields.ts";

export const traceStep = z.object({
  stage: z.string().describe('Such as "tenant rules" or "active_series"'),
  effect: z.enum(["passed", "changed", "stopped"]),
  detail: z.string().describe("In words, naming the rule or limit"),
  labels: labels.optional().describe("After a change"),
});
export type TraceStep = z.infer<typeof traceStep>;

export const delivery = z.object({
  state: z
    .enum(["delivered", "waiting", "unconfirmed", "refused", "dead_letter", "too_old", "discarded"])
    .describe("unconfirmed: it left the queue, and the relay cannot tell whether the backend kept it"),
  detail: z.string().describe("In words, with the backend's last answer"),
  deadLetter: z.string().optional().describe("The id of the dead letter that holds it"),
});
export type Delivery = z.infer<typeof delivery>;

export const tracedSeries = z.object({
  labels,
  seenAt: time.optional().describe("When the request came that this tells of. Absent for a what-if"),
  via: z.string().optional().describe("That request's route, or its scrape job"),
  steps: z
    .array(traceStep)
    .describe("What happens before routing. After a step that stops it, there are no destinations"),
  destinations: z.array(
    z.object({
      name: z.string(),
      backend: z.string().optional().describe("The one that it goes to, of a destination that has several"),
      reached: z.boolean().describe("Nothing has stopped it. `delivery` says whether it is there yet"),
      labels: labels.optional(),
      steps: z.array(traceStep),
      aggregates: z
        .array(z.object({ rule: z.number().describe("Its position, from 1"), labels }))
        .optional()
        .describe("The series that aggregation adds it to"),
      replaced: z
        .literal(true)
        .optional()
        .describe("It is sent only as an aggregate or a running total, which has `labels`"),
      delivery: delivery
        .optional()
        .describe("For a series that was seen, and that the destination's stages let through"),
    }),
  ),
});
export type TracedSeries = z.infer<typeof tracedSeries>;

export const traceResult = z.object({
  source: z
    .enum(["seen", "selector"])
    .describe(
      "seen: series that the tenant sent lately. selector: none has been seen yet, and any series is a what-if",
    ),
  series: z.array(tracedSeries),
  notes: z.array(z.string()),
});
export type TraceResult = z.infer<typeof traceResult>;

export const trace = endpoint({
  method: "POST",
  path: "/admin/trace",
  access: "admin",
  summary: "Find the rule or limit that stops a tenant's series, or the destinations that it reaches",
  input: z.strictObject({ tenant: name, selector: z.string().min(1).max(16_384) }),
  output: traceResult,
});

export const capture = endpoint({
  method: "POST",
  path: "/admin/capture",
  access: "admin",
  summary: "Wait a short while for a tenant's series, and give them as they arrived, before any rule",
  input: z.strictObject({
    tenant: name,
    selector: z.string().max(16_384).optional(),
    seconds: z.number().min(1).max(60).default(15),
    limit: z.int().min(1).max(1000).default(200),
  }),
  output: z.object({ series: z.array(labels) }),
});
