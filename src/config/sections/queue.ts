import { z } from "zod";
import { count, duration, positiveDuration, size } from "../values.ts";

/** The keys that every queue has, whatever it carries. */
export const outboxKeys = {
  min_backoff: positiveDuration.prefault("100ms").describe("The wait after a first failure. It doubles each time."),
  max_backoff: positiveDuration.prefault("30s").describe("The longest wait between attempts."),
  max_bytes: size.prefault("1GiB").describe("How much may wait."),
  on_full: z
    .enum(["block", "drop"])
    .default("block")
    .describe("`block`: senders get 503. `drop`: this destination misses new data, which is counted."),
};

export const queueSection = z.strictObject({
  max_shards: count.default(4).describe("Requests in flight for one queue. Each series stays in order."),
  max_samples_per_send: count.default(10_000).describe("Small batches are merged up to this many samples."),
  batch_send_deadline: duration.prefault("1s").describe("How long a small batch waits for others."),
  ...outboxKeys,
  sample_age_limit: duration.prefault("0s").describe("Older samples are dropped and counted. `0s`: never."),
  retry_on_http_429: z.boolean().default(true).describe("`false`: a request that gets 429 becomes a dead letter."),
  set_aside_after: duration
    .prefault("0s")
    .describe(
      "A request that gets only 5xx for this long, while the backend takes other data, becomes a dead letter. `0s`: never.",
    ),
  partitions: count.max(64).default(1).describe("How many queues, in as many outboxes, share one tenant's series."),
});

export type QueueConfig = z.output<typeof queueSection>;

export const deadLettersSection = z.strictObject({
  max_bytes: size.prefault("256MiB").describe("How much is kept."),
  on_full: z
    .enum(["drop_oldest", "block"])
    .default("drop_oldest")
    .describe("`drop_oldest`: the oldest are discarded and counted. `block`: the queue waits for the operator."),
});

export type DeadLettersConfig = z.output<typeof deadLettersSection>;
