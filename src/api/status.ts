import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { name, next, paging, time, unit } from "./fields.ts";

export const counters = z
  .object({
    accepted: z.number(),
    delivered: z.number(),
    unconfirmed: z
      .number()
      .describe(
        "The part of `delivered` that went in requests which the backend partly refused, without saying how much",
      ),
    waiting: z.number(),
    filtered: z.number(),
    deadLetters: z.number().describe("Held as dead letters now"),
    discarded: z.number().describe("By an operator, or by the bound on dead letters"),
  })
  .describe("Samples or bundles. accepted = delivered + waiting + filtered + deadLetters + discarded");
export type Counters = z.infer<typeof counters>;
// The names under which these were first exported.
export { type Counters as Books, counters as books };

export const fault = z.object({
  kind: z.string().describe("A fixed snake_case name, for scripts"),
  severity: z.enum(["error", "warning"]).describe("error: data is not flowing, or is being lost"),
  summary: z.string(),
  fix: z.string(),
  destination: z.string().optional(),
  tenant: z.string().optional().describe("If it concerns only one"),
  tenants: z.array(z.string()).optional().describe("Those that it concerns, by name: the first 20"),
  tenantCount: z.number().optional().describe("How many it concerns"),
  since: time.optional(),
});
export type Fault = z.infer<typeof fault>;

export const flowState = z
  .enum(["idle", "flowing", "retrying", "held", "refusing", "full", "paused", "no_upstream", "removed"])
  .describe(
    "held: the upstream refuses the relay's credentials or route. refusing: it refuses the data itself. removed: no longer in the configuration",
  );
export type FlowState = z.infer<typeof flowState>;

const flow = {
  state: flowState,
  counters,
  filteredBy: z.record(z.string(), z.number()).describe("`counters.filtered` by the rule or limit responsible"),
  waitingBytes: z.number(),
  oldestAt: time.optional().describe("When the oldest waiting entry was accepted"),
  lastDeliveredAt: time.optional(),
  lastError: z.object({ at: time, status: z.number().describe("0: no answer"), reason: z.string() }).optional(),
  latencyMs: z.number().optional().describe("The upstream's recent time to answer"),
};

export const queueStatus = z.object({ destination: z.string(), tenant: z.string(), ...flow });
export type QueueStatus = z.infer<typeof queueStatus>;

export const queueSettings = z.object({
  maxConcurrency: z.number(),
  maxShards: z.number(),
  partitions: z.number(),
  maxSamplesPerSend: z.number(),
  batchSendDeadlineMs: z.number(),
  maxBytes: z.number(),
  onFull: z.enum(["block", "drop"]),
});
export type QueueSettings = z.infer<typeof queueSettings>;

const backendStatus = z.object({
  name: z.string(),
  backendOf: z.string().optional().describe("Of a backend: its destination. It has no `url` once it has left the list"),
  kind: z.enum(["remote_write", "suse"]),
  unit,
  mode: z.enum(["staged", "proxy"]),
  url: z.string().optional().describe("Without credentials or query"),
  standby: z.object({ url: z.string(), inUse: z.boolean(), since: time.optional() }).optional(),
  tenants: z.array(z.string()).optional().describe("Absent: every tenant"),
  paused: z.boolean(),
  queueCount: z.number(),
  settings: queueSettings.optional().describe("Of a configured remote_write destination"),
  ...flow,
});

export const destinationStatus = backendStatus.extend({
  backends: z
    .array(backendStatus)
    .optional()
    .describe("Each named DESTINATION::BACKEND. The destination has the totals"),
});
export type DestinationStatus = z.infer<typeof destinationStatus>;

export const aggregationStatus = z.object({
  destination: z.string(),
  rule: z
    .union([z.number(), z.enum(["deltas", "retired"])])
    .describe("Its position, from 1. deltas: OTLP's. retired: edited or removed, with windows still to send"),
  name: z.string().optional(),
  inputSeries: z.number(),
  outputSeries: z.number(),
  openWindows: z.number(),
  samplesIn: z.number().describe("This and the counts below are since the rule was last edited"),
  samplesOut: z.number(),
  late: z.number().describe("Samples that came after their window had been sent"),
  repeats: z.number().describe("Samples that were no newer than their series' last"),
  ignored: z.number().describe("Samples from the future, past a limit, or of a kind that the rule cannot add up"),
});
export type AggregationStatus = z.infer<typeof aggregationStatus>;

export const relayStatus = z.object({
  version: z.string(),
  now: time,
  open: z.boolean().describe("Running with no configuration: anyone on loopback may send and administer"),
  storage: z.enum(["sqlite", "r2"]),
  tenantCount: z.number(),
  federating: z.boolean().describe("Whether samples are held for /federate"),
  faults: z.array(fault),
  destinations: z.array(destinationStatus).describe("Each with the totals of all its queues, whatever the filter"),
  queues: z.array(queueStatus).describe("One for each destination and tenant, the largest backlog first"),
  aggregation: z.array(aggregationStatus).optional().describe("Each rule's totals, for `tenant` or else for all"),
  next,
});
export type RelayStatus = z.infer<typeof relayStatus>;

export const tenantSearch = z.string().max(256).optional().describe("A part of the tenant's name");

export const status = endpoint({
  method: "GET",
  path: "/admin/status",
  access: "admin",
  summary: "Every destination and queue: depth, age, last error and counters, and each fault with its fix",
  input: z.strictObject({ destination: name.optional(), tenant: name.optional(), search: tenantSearch, ...paging }),
  output: relayStatus,
});
