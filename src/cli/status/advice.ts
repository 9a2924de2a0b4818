import type { DestinationHistory, DestinationStatus, QueueSettings, TenantStatus } from "../../client/index.ts";
import { MiB } from "../../model/limits.ts";
import { formatBytes, formatCount, formatDuration } from "../../model/text.ts";

export interface Advice {
  destination: string;
  /** The key to change, within the destination's `remote_write` entry, and a value that would do. */
  setting: string;
  value: string;
  why: string;
}

/** What was measured of one staged destination. Rates are samples a second that its rules let through. */
interface Load {
  settings: QueueSettings;
  rate: number;
  busiest: { tenant: string; rate: number };
  requestsPerSecond: number;
  samplesPerRequest: number;
  latencySeconds: number;
  bytesPerSample?: number;
}

type Finding = Omit<Advice, "destination"> | undefined;

/** With twice the capacity of its traffic, a queue recovers from an outage in as long as the outage lasted. */
const HEADROOM = 2;
/** An object on Cloudflare has six connections pending at once. */
const USEFUL_SHARDS = 6;
const OUTAGE_SECONDS = 2 * 3600;
const LONGER_DEADLINE_MS = 5000;

export function adviseOn(
  destination: DestinationStatus,
  live: DestinationHistory["live"],
  tenants: TenantStatus[],
): Advice[] {
  const load = loadOf(destination, live, tenants);
  if (!load) return [];
  // A failing upstream's latency says nothing of a working one's.
  const healthy = destination.state === "flowing" || destination.state === "idle";
  const checks = healthy && load.latencySeconds > 0 ? [shards, concurrency, smallRequests, room] : [room];
  return checks.flatMap((check) => check(load) ?? []).map((finding) => ({ destination: destination.name, ...finding }));
}

function loadOf(
  destination: DestinationStatus,
  live: DestinationHistory["live"],
  tenants: TenantStatus[],
): Load | undefined {
  const { settings, mode, name, counters, waitingBytes } = destination;
  const rate = live.accepted - live.filtered;
  const [busiest] = tenants
    .filter((tenant) => tenant.destinations.includes(name))
    .sort((a, b) => b.samples.perSecond - a.samples.perSecond);
  if (!settings || mode !== "staged" || rate <= 0 || !busiest) return undefined;
  return {
    settings,
    rate,
    busiest: { tenant: busiest.name, rate: (busiest.samples.perSecond * rate) / live.accepted },
    requestsPerSecond: live.requests,
    samplesPerRequest: live.delivered / live.requests,
    latencySeconds: (live.latencyMs ?? destination.latencyMs ?? 0) / 1000,
    bytesPerSample: counters.waiting > 0 ? waitingBytes / counters.waiting : undefined,
  };
}

function shards({ settings, busiest, latencySeconds }: Load): Finding {
  const perShard = settings.maxSamplesPerSend / latencySeconds;
  const needed = Math.ceil((HEADROOM * busiest.rate) / perShard);
  const present = settings.maxShards * settings.partitions;
  if (needed <= present) return undefined;
  const why =
    `${busiest.tenant} sends ${whole(busiest.rate)} samples a second, and at ${formatDuration(latencySeconds * 1000)} ` +
    `a request its queue carries at most ${whole(present * perShard)}; it needs twice its rate to catch up after an outage`;
  const perPartition = Math.ceil(needed / settings.partitions);
  return perPartition <= USEFUL_SHARDS
    ? { setting: "queue_config.max_shards", value: String(perPartition), why }
    : { setting: "queue_config.partitions", value: String(Math.ceil(needed / settings.maxShards)), why };
}

function concurrency({ settings, rate, latencySeconds }: Load): Finding {
  const perRequest = settings.maxSamplesPerSend / latencySeconds;
  const needed = Math.ceil((HEADROOM * rate) / perRequest);
  if (needed <= settings.maxConcurrency) return undefined;
  const why =
    `all tenants send ${whole(rate)} samples a second, and ${settings.maxConcurrency} requests in flight ` +
    `carry at most ${whole(settings.maxConcurrency * perRequest)}`;
  return { setting: "max_concurrency", value: String(needed), why };
}

function smallRequests({ settings, requestsPerSecond, samplesPerRequest }: Load): Finding {
  const small = requestsPerSecond >= 10 && samplesPerRequest < settings.maxSamplesPerSend / 10;
  if (!small || settings.batchSendDeadlineMs >= LONGER_DEADLINE_MS) return undefined;
  const why =
    `the upstream gets ${whole(requestsPerSecond)} requests a second of ${whole(samplesPerRequest)} samples each; ` +
    "waiting longer merges those of a tenant that sends often";
  return { setting: "queue_config.batch_send_deadline", value: formatDuration(LONGER_DEADLINE_MS), why };
}

function room({ settings, busiest, bytesPerSample }: Load): Finding {
  const bytesPerSecond = busiest.rate * (bytesPerSample ?? 0);
  if (bytesPerSecond * OUTAGE_SECONDS <= settings.maxBytes) return undefined;
  const then = settings.onFull === "drop" ? "new samples are dropped" : "it is answered 503";
  const why =
    `${formatBytes(settings.maxBytes)} holds ${formatDuration((settings.maxBytes / bytesPerSecond) * 1000)} of what ` +
    `${busiest.tenant} sends, after which ${then}; this much lasts through an outage of two hours`;
  const value = `${Math.ceil((bytesPerSecond * OUTAGE_SECONDS) / MiB)}MiB`;
  return { setting: "queue_config.max_bytes", value, why };
}

function whole(amount: number): string {
  return formatCount(Math.round(amount));
}
