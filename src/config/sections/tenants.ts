import { z } from "zod";
import { NAME_LABEL } from "../../model/series.ts";
import { relabelRulesSchema } from "../../policy/relabel/rule.ts";
import { checkedToken } from "../secret-keys.ts";
import { count, duration, labels, name, positiveDuration, text } from "../values.ts";

const limits = z.strictObject({
  samples_per_second: count.optional().describe("The sustained rate allowed. Default: no limit."),
  active_series: count
    .optional()
    .describe("Past this many series, known ones keep flowing and new ones are refused. Default: no limit."),
});

const ha = z.strictObject({
  cluster_label: text.default("cluster").describe("The label that the replicas of a pair share."),
  replica_label: text.default("__replica__").describe("The label that tells them apart. It is removed."),
  failover_timeout: positiveDuration.prefault("30s").describe("How long the kept replica may be quiet."),
});

export const tenantSection = z.strictObject({
  name: name.describe("The tenant's identity, in queues, counters and `tenant_header`."),
  ...checkedToken("token", "What the tenant's senders present, as a bearer token or as the Basic password."),
  labels: labels.default({}).describe("Forced onto every series, whatever the sender or a rule says."),
  cluster_ids: z
    .array(text)
    .optional()
    .describe("The Telemeter cluster ids that it may use. Default: an id belongs to the first tenant that uses it."),
  write_relabel_configs: relabelRulesSchema.prefault([]).describe("Rules applied before any destination's."),
  limits: limits.prefault({}).describe("Bounds on what the tenant may send."),
  ha: ha.optional().describe("Keeps one replica of each HA pair, and fails over when it goes quiet."),
  expect_data_every: duration
    .optional()
    .describe("The tenant is reported as silent after this long without data. Default, or 0s: never."),
});

/** What the API takes for a tenant, beside its name. */
export const tenantKeys = tenantSection.omit({
  name: true,
  token: true,
  token_env: true,
  token_file: true,
  token_sha256: true,
});

export const tenantDefaultsSection = tenantKeys.omit({ cluster_ids: true });

export const tenantLabel = text.refine((label) => label !== NAME_LABEL, "would replace every metric's name");

export type TenantConfig = z.output<typeof tenantSection>;
