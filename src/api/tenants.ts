import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { labels, name, pageOf, paging, time } from "./fields.ts";
import { fault, queueStatus, tenantSearch } from "./status.ts";

export const tenantState = z
  .enum(["sending", "silent", "refused", "behind"])
  .describe(
    "sending: the relay took its data within expect_data_every, or without that in the last 10 minutes. " +
      "silent: it took none within expect_data_every. refused: it refused a request or samples in the last 10 minutes, " +
      "and took none since or refused some in the last minute. behind: its oldest waiting data is over 5 minutes old",
  );
export type TenantState = z.infer<typeof tenantState>;

const intake = z.object({
  received: z.number(),
  refused: z.number(),
  perSecond: z.number().describe("Received, over the last minute"),
});

export const tenantStatus = z.object({
  name: z.string(),
  source: z.enum(["file", "api"]).describe("Only one that was added through the API can be changed or deleted there"),
  states: z.array(tenantState).describe("Any number of them. None: it is quiet, and no data is expected"),
  lastSeenAt: time.nullable().describe("When the relay last took its data; null if it never has"),
  expectDataEveryMs: z.number().optional(),
  lastRefusal: z.object({ at: time, reason: z.string() }).optional(),
  oldestWaitingAt: time.optional().describe("When its oldest waiting entry was accepted"),
  destinations: z.array(z.string()),
  samples: intake,
  bundles: intake,
  refusedBy: z.record(z.string(), z.number()).describe("Refused samples and bundles by reason"),
  refusedRequests: z.record(z.string(), z.number()).describe("Requests that were refused whole, by reason"),
});
export type TenantStatus = z.infer<typeof tenantStatus>;

export const tenantCounts = z.object({
  all: z.number(),
  sending: z.number(),
  silent: z.number(),
  refused: z.number(),
  behind: z.number(),
});
export type TenantCounts = z.infer<typeof tenantCounts>;

export const listTenants = endpoint({
  method: "GET",
  path: "/admin/tenants",
  access: "admin",
  summary: "Tenants with what each has sent. Paging gives each of them once",
  input: z.strictObject({
    search: tenantSearch,
    name: name.optional().describe("Only the tenant with exactly this name"),
    state: tenantState.optional(),
    order: z.enum(["busiest", "name"]).default("busiest").describe("busiest: as they stood at the first page"),
    ...paging,
  }),
  output: pageOf(tenantStatus).extend({
    total: z.number().describe("All that match"),
    counts: tenantCounts.describe("Of those that match, leaving `state` aside"),
    perSecond: z.object({ samples: z.number(), bundles: z.number() }).describe("Received from all that match"),
  }),
});

const section = z.record(z.string(), z.unknown());

/** The configuration's schema checks what is inside them. */
const keys = {
  labels,
  limits: section.describe("samples_per_second and active_series"),
  expect_data_every: z.union([z.string(), z.literal(0)], "expected a duration with its unit, such as 5m"),
  write_relabel_configs: z.array(z.unknown()),
  ha: section,
  cluster_ids: z.array(z.string()),
};

export const tenantSettings = z.object(keys).partial().describe("A tenant's keys, written as in relay.yaml");
export type TenantSettings = z.infer<typeof tenantSettings>;

export const tenantToken = z.object({
  id: z.string(),
  name: z.string(),
  state: z.enum(["active", "expired", "revoked"]),
  createdAt: time,
  expiresAt: time.optional(),
  revokedAt: time.optional(),
  lastUsedAt: time.optional(),
});
export type TenantToken = z.infer<typeof tenantToken>;

export const tenantDetail = tenantStatus.extend({
  createdAt: time.optional().describe("Absent for one from the file"),
  settings: tenantSettings.optional().describe("Its own keys, as they were given. Absent for one from the file"),
  labels: labels.describe("Forced onto its series, with tenant_defaults and tenant_label"),
  limits: z
    .object({ samples_per_second: z.number().optional(), active_series: z.number().optional() })
    .describe("In force, with tenant_defaults"),
  tokens: z.array(tenantToken).describe("Those made through the API, oldest first. The file's are not listed"),
  queues: z.array(queueStatus),
  faults: z.array(fault).describe("Those that concern it"),
});
export type TenantDetail = z.infer<typeof tenantDetail>;

export const senderConfigs = z
  .object({ prometheus: z.string(), vmagent: z.string(), opentelemetry: z.string(), telegraf: z.string() })
  .describe("Each sender's configuration, with the token and the address at which the relay was called");
export type SenderConfigs = z.infer<typeof senderConfigs>;

export const newToken = z.object({
  token: z.string().describe("Shown this once"),
  tokenId: z.string(),
  senders: senderConfigs,
});
export type NewToken = z.infer<typeof newToken>;

const one = z.strictObject({ name });

export const addTenant = endpoint({
  method: "POST",
  path: "/admin/tenants",
  access: "admin",
  summary: "Add a tenant, with its first token",
  input: one.extend(tenantSettings.shape),
  output: newToken.extend({ name: z.string() }),
});

export const readTenant = endpoint({
  method: "GET",
  path: "/admin/tenants/:name",
  access: "admin",
  summary: "One tenant, with its settings, tokens, queues and faults",
  input: one,
  output: tenantDetail,
});

export const changeTenant = endpoint({
  method: "PATCH",
  path: "/admin/tenants/:name",
  access: "admin",
  summary: "Change a tenant. A key that is given is replaced whole, and null removes it",
  input: one.extend({
    labels: keys.labels.nullish(),
    limits: keys.limits.nullish(),
    expect_data_every: keys.expect_data_every.nullish(),
    write_relabel_configs: keys.write_relabel_configs.nullish(),
    ha: keys.ha.nullish(),
    cluster_ids: keys.cluster_ids.nullish(),
  }),
  output: tenantDetail,
});

export const removeTenant = endpoint({
  method: "DELETE",
  path: "/admin/tenants/:name",
  access: "admin",
  summary: "Delete a tenant and end its tokens. Its backlog is still delivered",
  input: one,
  output: z.object({ name: z.string() }),
});

export const addToken = endpoint({
  method: "POST",
  path: "/admin/tenants/:tenant/tokens",
  access: "admin",
  summary: "Make another token for any tenant",
  input: z.strictObject({
    tenant: name,
    name: z.string().trim().max(128).default("").describe("To tell it from the tenant's others"),
    expiresAt: z
      .union(
        [z.int(), z.iso.datetime({ offset: true })],
        "expected milliseconds since 1970, or a time such as 2030-01-31T00:00:00Z",
      )
      .optional(),
  }),
  output: newToken,
});

export const revokeToken = endpoint({
  method: "DELETE",
  path: "/admin/tenants/:tenant/tokens/:id",
  access: "admin",
  summary: "End a token everywhere within 30 seconds",
  input: z.strictObject({
    tenant: name,
    id: name,
    derived: z
      .union([z.boolean(), z.stringbool()])
      .default(false)
      .describe("Also ends the tokens that SUSE and Telemeter clients got with it"),
  }),
  output: tenantToken,
});
