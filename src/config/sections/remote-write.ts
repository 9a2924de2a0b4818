import { z } from "zod";
import { relabelRulesSchema } from "../../policy/relabel/rule.ts";
import { count, headerName, httpUrl, mode, name, positiveDuration } from "../values.ts";
import { aggregationSection } from "./aggregation.ts";
import { httpClientKeys } from "./http-client.ts";
import { deadLettersSection, queueSection } from "./queue.ts";
import { NEEDS_URL, needsUrl, uplinkKeys } from "./uplink.ts";

/** Prometheus takes any text. A URL's path cannot carry `.` or `..`, and `/federate` stands for the held samples. */
const destinationName = z
  .string()
  .refine(
    (written) => /^[^\p{C}\p{Zl}\p{Zp}]{1,128}$/u.test(written),
    "must be 1 to 128 printable characters on one line",
  )
  .refine((written) => !written.startsWith("-"), 'must not start with "-", which the command line takes for a flag')
  .refine((written) => ![".", "..", "/federate", "(other)"].includes(written), "is reserved: choose another");

const destinationKeys = z.strictObject({
  name: destinationName
    .default("default")
    .describe("The queue's identity, so a new `url` keeps the backlog. Only a lone destination may omit it."),
  url: httpUrl.optional().describe("Where to send. A destination needs this or `backends`."),
  mode: mode
    .default("staged")
    .describe("`staged`: acknowledge once on disk. `proxy`: store nothing, and acknowledge once the upstream has."),
  protobuf_message: z
    .enum(["prometheus.WriteRequest", "io.prometheus.write.v2.Request"])
    .default("prometheus.WriteRequest")
    .describe("Remote write 1.0 or 2.0. The relay falls back to 1.0 if the destination does not understand 2.0."),
  tenants: z.array(name).optional().describe("The tenants whose data goes here. Default: all."),
  tenant_header: headerName.optional().describe("A header to carry the tenant's name, such as `X-Scope-OrgID`."),
  remote_timeout: positiveDuration.prefault("30s").describe("How long one request may take."),
  write_relabel_configs: relabelRulesSchema.prefault([]).describe("Rules applied after the tenant's."),
  stream_aggregation: aggregationSection.prefault([]).describe("Rules that add series up, after the relabelling."),
  partial_writes: z
    .union([z.literal("auto"), z.boolean()], "must be auto, true or false")
    .default("auto")
    .describe("Whether the backend keeps a request's good samples when it refuses others. `auto`: its answers tell."),
  send_exemplars: z.boolean().default(true).describe("`false` leaves exemplars out."),
  send_native_histograms: z.boolean().default(true).describe("`false` leaves native histograms out."),
  metric_name_escaping_scheme: z
    .enum(["allow-utf-8", "underscores"])
    .default("allow-utf-8")
    .describe("`underscores` writes `_` for each character of a metric's or label's name that older backends refuse."),
  max_concurrency: count.default(32).describe("Staged requests in flight, over all tenants."),
  dead_letters: deadLettersSection.prefault({}).describe("What the destination refused for good."),
  queue_config: queueSection.prefault({}).describe("Each tenant's queue."),
  ...uplinkKeys,
  ...httpClientKeys,
});

export const destinationSection = destinationKeys.check(needsUrl).meta(NEEDS_URL);

export type DestinationConfig = z.output<typeof destinationSection>;
