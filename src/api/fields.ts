import { z } from "zod";
import type { Labels } from "../model/series.ts";

export const name = z.string().min(1).max(1024);

export const time = z.number().describe("Milliseconds since 1970");

/** In a query every value is text. */
export const queryInteger = z.coerce.number<number>().int();

// Not z.record, which would lose a label named __proto__.
export const labels = z
  .custom<Labels>(
    (value) =>
      typeof value === "object" &&
      value !== null &&
      !Array.isArray(value) &&
      Object.values(value).every((text) => typeof text === "string"),
    'expected an object of label names and text values, such as {"__name__":"up"}',
  )
  .meta({ type: "object", additionalProperties: { type: "string" } });

export const unit = z.enum(["samples", "bundles"]).describe("What the counts beside it count");

export const cursor = z.string().max(4096).optional().describe("The `next` of the previous answer");

export const next = z
  .string()
  .optional()
  .describe("Present while there is more: repeat the request with it as `cursor`");

export const paging = { limit: queryInteger.min(1).max(1000).default(100), cursor };

export function pageOf<Item extends z.ZodType>(item: Item) {
  return z.object({ items: z.array(item), next });
}

export interface Page<Item> {
  items: Item[];
  next?: string;
}

/** Work of any size is done a bounded step a request. */
export const step = z.object({ affected: z.number(), next });
export type Step = z.infer<typeof step>;

export const seriesView = z.object({
  labels,
  samples: z.array(
    z.object({ timestamp: time, value: z.string().describe('A number, "NaN", "+Inf", "-Inf" or "stale"') }),
  ),
  histograms: z.number(),
  exemplars: z.number(),
  notes: z.array(z.string()).optional().describe("Its histograms, exemplars and metadata, a line each"),
});
export type SeriesView = z.infer<typeof seriesView>;

export const bundleView = z.object({
  bundleId: z.string(),
  clientId: z.string(),
  timestamp: z.string(),
  tags: z.array(z.string()),
  items: z.array(z.object({ type: z.string(), data: z.string().describe("The payload's JSON text, cut if long") })),
});
export type BundleView = z.infer<typeof bundleView>;

export const refusal = z.object({ error: z.string().describe("The cause, and the fix") });
