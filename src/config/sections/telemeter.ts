import { z } from "zod";
import { duration, httpUrl, name, selector, text } from "../values.ts";
import { httpClientKeys } from "./http-client.ts";

export const telemeterSection = z.strictObject({
  authorize_url: httpUrl.optional().describe("The authorization service. Default: the tenants' tokens are used."),
  tenant: name.default("telemeter").describe("The tenant of the clusters that the authorization service admits."),
  partition_label: text.default("_id").describe("The label that holds a cluster's id."),
  whitelist: z.array(selector).optional().describe("Only series that match one of these are kept. Default: all."),
  elide_labels: z.array(text).default([]).describe("Labels removed from every series."),
  ratelimit: duration.prefault("4m30s").describe("The least time between two uploads of a cluster."),
  max_sample_age: duration.prefault("24h").describe("The oldest sample that an upload may hold. `0s`: no limit."),
  ...httpClientKeys,
});

export type TelemeterConfig = z.output<typeof telemeterSection>;
