import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { name, queryInteger, time } from "./fields.ts";

const dropRule = z.string().describe("YAML for write_relabel_configs");

export const tenantCardinality = z.object({
  tenant: z.string(),
  since: time.optional().describe("When the sketches began; absent if the tenant has sent nothing"),
  series: z.number().describe("Distinct series. This and the counts below are estimates"),
  limit: z.number().optional().describe("The tenant's active_series"),
  metrics: z.array(z.object({ name: z.string(), series: z.number(), dropRule })),
  labels: z.array(z.object({ name: z.string(), values: z.number(), dropRule })),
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
