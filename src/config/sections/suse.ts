import { z } from "zod";
import { isClientId, MAX_TOKEN_TTL_MS } from "../../model/suse-client.ts";
import { count, duration, httpUrl, mode, positiveDuration, size, text } from "../values.ts";
import { httpClientKeys } from "./http-client.ts";
import { deadLettersSection, outboxKeys } from "./queue.ts";

const flush = z.strictObject({
  bundles: count.default(100).describe("This many bundles are waiting."),
  bytes: size.prefault("4MiB").describe("This much is waiting."),
  interval: duration.prefault("5m").describe("The oldest bundle has waited this long."),
});

const suseUpstreamSection = z.strictObject({
  url: httpUrl.describe("The base URL of a SUSE telemetry server or of another relay."),
  mode: mode
    .default("staged")
    .describe("`staged`: acknowledge once stored. `proxy`: store nothing, and acknowledge once the upstream has."),
  tags: z.array(text).default([]).describe("Annotations for the reports that the relay sends."),
  flush: flush.prefault({}).describe("Staged bundles are sent as one report when any of these holds."),
  remote_timeout: positiveDuration.prefault("30s").describe("How long one request may take."),
  dead_letters: deadLettersSection.prefault({}).describe("What the upstream refused for good."),
  queue_config: z.strictObject(outboxKeys).prefault({}).describe("Each tenant's queue."),
  ...httpClientKeys,
});

const FIRST_ID_HELP = "must be an integer from 1 to 2^63-1, in quotes if it has more than 15 digits";

export const suseSection = z.strictObject({
  upstream: suseUpstreamSection.optional().describe("Where reports go. With none they stay staged."),
  token_ttl: positiveDuration
    .refine((ms) => ms <= MAX_TOKEN_TTL_MS, "must be at most 7d")
    .prefault("7d")
    .describe("How long a client's token lasts before the client must authenticate again."),
  max_clients: count.default(100_000).describe("Registrations that one tenant may hold."),
  first_client_id: z
    .preprocess(
      (id) => (Number.isSafeInteger(id) ? String(id) : id),
      z.string(FIRST_ID_HELP).refine(isClientId, FIRST_ID_HELP),
    )
    .prefault("1")
    .describe("No lower id is given out. Set it above the ids of a server that this relay replaces."),
});

export type SuseConfig = z.output<typeof suseSection>;
export type SuseUpstreamConfig = z.output<typeof suseUpstreamSection>;
