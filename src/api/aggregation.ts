import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { labels, name } from "./fields.ts";
import { previewSeries } from "./relabel.ts";

export const aggregationPreview = z.object({
  seriesIn: z.number().describe("Those that reach the rules"),
  seriesOut: z.number().describe("The aggregates, and the series that pass"),
  rules: z.array(z.object({ inputs: z.number(), outputs: z.number() })).describe("Series, by rule"),
  outputs: z.array(
    z.object({
      labels,
      rule: z.number().describe("The rule's index, from 0"),
      inputs: z.array(z.number()).describe("Indexes into `series`"),
    }),
  ),
  series: z.array(labels).describe("As the rules get them"),
  passed: z.array(z.number()).describe("Indexes of those that are sent as they are"),
  warnings: z.array(z.string()),
});
export type AggregationPreview = z.infer<typeof aggregationPreview>;

export const previewAggregation = endpoint({
  method: "POST",
  path: "/admin/aggregation/preview",
  access: "admin",
  summary: "Show the aggregates that rules would make of some series",
  input: z.strictObject({
    rules: z.string().describe("YAML or JSON: a list of rules, alone or under stream_aggregation"),
    series: previewSeries,
    tenant: name.optional().describe("Runs this tenant's path first"),
    destination: name.optional().describe("With a tenant: runs this destination's relabelling too"),
  }),
  output: aggregationPreview,
});
