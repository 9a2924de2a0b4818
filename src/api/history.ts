import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { time, unit } from "./fields.ts";

export const rates = z
  .object({ accepted: z.number(), delivered: z.number(), filtered: z.number() })
  .describe("Samples or bundles a second");
export type Rates = z.infer<typeof rates>;

export const historyPoint = rates.extend({ at: time.describe("The end of the step"), waiting: z.number() });
export type HistoryPoint = z.infer<typeof historyPoint>;

export const destinationHistory = z.object({
  name: z.string(),
  unit,
  live: rates
    .extend({ requests: z.number(), latencyMs: z.number().optional() })
    .describe("A second, over the last minute; `requests` are those to the upstream"),
  points: z.array(historyPoint).describe("One for every step of the last hour, oldest first"),
});
export type DestinationHistory = z.infer<typeof destinationHistory>;

export const relayHistory = z.object({ now: time, stepMs: z.number(), destinations: z.array(destinationHistory) });
export type RelayHistory = z.infer<typeof relayHistory>;

export const history = endpoint({
  method: "GET",
  path: "/admin/history",
  access: "admin",
  summary: "Each destination's live rates, and its rates and backlog through the last hour",
  output: relayHistory,
});
