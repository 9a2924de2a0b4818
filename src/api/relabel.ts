import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { labels, name } from "./fields.ts";

const rules = z
  .union([z.array(z.unknown()), z.string()], "expected a list of rules, or YAML text")
  .describe("Prometheus relabel configs, as a list or as YAML text");

export const relabelStep = z.object({
  rule: z.number().describe("The rule's index, from 0"),
  action: z.string(),
  effect: z.enum(["unchanged", "changed", "dropped"]),
  labels: labels.optional().describe("After the rule; absent once dropped"),
  reason: z.string().optional().describe("When a limit, not the rule itself, dropped the series"),
});
export type RelabelStep = z.infer<typeof relabelStep>;

export const relabelOutcome = z.object({
  result: labels.optional(),
  dropped: z.literal(true).optional(),
  steps: z.array(relabelStep),
});
export type RelabelOutcome = z.infer<typeof relabelOutcome>;

export const relabel = endpoint({
  method: "POST",
  path: "/admin/relabel",
  access: "admin",
  summary: "Apply rules to one label set, showing each step",
  input: z.strictObject({ rules, labels }),
  output: relabelOutcome,
});

export const relabelPreview = z.object({
  series: z.array(
    relabelOutcome.extend({
      input: labels,
      entering: labels.optional().describe("With a tenant: as the rules get it, after the stages before them"),
      stoppedBy: z.string().optional().describe("With a tenant: the stage that stops it, named as in trace"),
      destinations: z.array(z.string()).optional().describe("With a tenant: those that it reaches"),
    }),
  ),
  rules: z
    .array(z.object({ action: z.string(), changed: z.number(), dropped: z.number() }))
    .describe("Series, by rule"),
  collisions: z
    .array(z.object({ result: labels, series: z.array(z.number()).describe("Indexes into `series`") }))
    .describe("Different series that the rules make one"),
  warnings: z.array(z.string()),
});
export type RelabelPreview = z.infer<typeof relabelPreview>;

export const previewSeries = z
  .union([z.array(labels), z.string()], "expected a list of label sets with text values, or text with a series a line")
  .describe("Label sets, or text with a series a line; values are optional");

export const previewRelabel = endpoint({
  method: "POST",
  path: "/admin/relabel/preview",
  access: "admin",
  summary: "Apply rules to many series: each rule's effect, what is dropped, and what collides",
  input: z.strictObject({
    rules,
    series: previewSeries,
    tenant: name.optional().describe("Runs this tenant's whole path, with the rules in place of its own"),
    destination: name.optional().describe("With a tenant: the rules stand in for this destination's instead"),
  }),
  output: relabelPreview,
});

export const configuredRules = endpoint({
  method: "GET",
  path: "/admin/relabel/rules",
  access: "admin",
  summary: "The write_relabel_configs of a tenant, of a destination, or of the one followed by the other",
  input: z.strictObject({ tenant: name.optional(), destination: name.optional() }),
  output: z.object({ yaml: z.string() }),
});
