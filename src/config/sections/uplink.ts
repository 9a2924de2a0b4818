import { z } from "zod";
import { isSection } from "../document/path.ts";
import { httpUrl, name, positiveDuration, size, text } from "../values.ts";
import { httpClientKeys } from "./http-client.ts";

/** With no default, so that what is left out is the destination's. */
const ownClientKeys = {
  ...httpClientKeys,
  headers: httpClientKeys.headers.unwrap().optional().describe("In place of the destination's."),
};

const backend = z.strictObject({
  name: name.describe("Decides which series it gets, and names its queues. A new `url` changes neither."),
  url: httpUrl.describe("Where to send."),
  ...ownClientKeys,
});

const standby = z.strictObject({
  url: httpUrl.describe("Where to send while the first is failing."),
  after: positiveDuration.prefault("2m").describe("How long all requests must fail before it takes over."),
  ...ownClientKeys,
});

/** Spread them into a destination. */
export const uplinkKeys = {
  backends: z
    .array(backend)
    .min(1)
    .max(64, "must list at most 64")
    .optional()
    .describe("In place of `url`: each series goes to one of these, and each has its own queues."),
  shard_by: z
    .array(text)
    .min(1)
    .optional()
    .describe("The labels that choose a series' backend. Default: all but `le`, `quantile` and replica labels."),
  standby: standby
    .optional()
    .describe("Takes over from a `url` that is failing. It gets the destination's credentials unless it has its own."),
  compression: z
    .enum(["snappy", "zstd"])
    .default("snappy")
    .describe("`zstd` sends far fewer bytes. The relay falls back to Snappy if the backend refuses it."),
  max_bytes_per_second: size
    .refine((bytes) => bytes >= 1024, "must be at least 1KiB")
    .optional()
    .describe("The most to send, after compression, over all tenants and backends."),
};

/** It runs whatever else is wrong in the destination, and is reported first. */
export const needsUrl = z.superRefine<{ url?: unknown; backends?: unknown }>(
  ({ url, backends }, { issues }) => {
    if (url !== undefined || backends !== undefined) return;
    issues.unshift({ code: "custom", input: url, path: ["url"], message: "is missing" });
  },
  { when: ({ value }) => isSection(value) },
);

/** The same for editors, as JSON Schema. */
export const NEEDS_URL = {
  allOf: [
    {
      anyOf: [
        { type: "object", properties: { url: { type: "string" } }, required: ["url"] },
        { type: "object", properties: { backends: { type: "array" } }, required: ["backends"] },
      ],
    },
  ],
};

export type EndpointConfig = Omit<z.output<typeof backend>, "name">;
