import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { name, queryInteger, time } from "./fields.ts";

const offer = {
  dropRule: z.string().describe("YAML for the end of write_relabel_configs. Empty if no rule is both safe and needed"),
  advice: z.string().describe("What the rule does, or why there is none"),
};

export const aggregationOffer = z.object({
  rule: z.string().describe("YAML for a staged destination's stream_aggregation"),
  selector: z.string().describe("For the metric on which it saves most"),
  series: z.number().describe("The tenant's series that the rule matches"),
  seriesAfter: z.number().describe("The aggregates that take their place"),
  advice: z.string(),
});
export type AggregationOffer = z.infer<typeof aggregationOffer>;

export const tenantCardinality = z.object({
  tenant: z.string(),
  since: time.optional().describe("When counting began; absent if nothing of the tenant's has been counted"),
  completeSince: time
    .optional()
    .describe("Every request since then was counted. Earlier ones may have been passed over"),
  series: z.number().describe("Distinct series that reach the tenant's rules. This and the counts below are estimates"),
  seriesAfterRules: z.number().describe("Those that the tenant's rules leave, to which its limit applies"),
  limit: z.number().optional().describe("The tenant's active_series"),
  metrics: z.array(z.object({ name: z.string(), series: z.number(), seriesAfterRules: z.number(), ...offer })),
  labels: z.array(
    z.object({
      name: z.string(),
      values: z.number(),
      valuesAfterRules: z.number(),
      ...offer,
      aggregation: aggregationOffer.optional().describe("If adding series up without this label would save many"),
    }),
  ),
});
export type TenantCardinality = z.infer<typeof tenantCardinality>;

export const cardinality = endpoint({
  method: "GET",
  path: "/admin/cardinality",
  access: "admin",
  summary: "A tenant's metrics with the most series, and its labels with the most values",
  input: z.strictObject({ tenant: name, limit: queryInteger.min(1).max(100).default(20) }),
  output: tenantCardinality,
});
