import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { labels, name } from "./fields.ts";

export const traceStep = z.object({
  stage: z.string().describe('Such as "tenant rules" or "active_series"'),
  effect: z.enum(["passed", "changed", "stopped"]),
  detail: z.string().describe("In words, naming the rule or limit"),
  labels: labels.optional().describe("After a change"),
});
export type TraceStep = z.infer<typeof traceStep>;

export const tracedSeries = z.object({
  labels,
  steps: z
    .array(traceStep)
    .describe("What happens before routing. After a step that stops it, there are no destinations"),
  destinations: z.array(
    z.object({ name: z.string(), reached: z.boolean(), labels: labels.optional(), steps: z.array(traceStep) }),
  ),
});
export type TracedSeries = z.infer<typeof tracedSeries>;

export const traceResult = z.object({
  source: z.enum(["seen", "selector"]).describe("Series that the tenant sent lately, or one made from the selector"),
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
