import { formatOf } from "../config/format-of.ts";
import type { Config, DestinationConfig } from "../config/schema.ts";
import type { DeadLettersConfig } from "../config/sections/queue.ts";
import type { SuseUpstreamConfig } from "../config/sections/suse.ts";
import { backendName, destinationOfBackend } from "../model/backends.ts";
import { LIMITS, MiB } from "../model/limits.ts";
import { memoize } from "../model/memoize.ts";
import { readLayout, writeLayout, writeShare } from "./backends.ts";

export type DestinationKind = "metrics" | "suse";

export const SUSE_DESTINATION = "suse";
/** Seeded test reports, which are staged like any others and never sent. */
export const SUSE_TEST_DESTINATION = "suse-test";

/** A SUSE client that missed its acknowledgement tries again at its next run, which may be a day later. */
export const LONGEST_MEMORY_MS = 48 * 3_600_000;

/** What delivery needs to know of a `remote_write` entry, of one of its backends, or of `suse.upstream`. Times are milliseconds. */
export interface Destination {
  name: string;
  /** Of a backend: the name of its destination. */
  backendOf?: string;
  kind: DestinationKind;
  mode: "staged" | "proxy";
  /** Whether the backend cares in which order, and how far apart in time, it is sent things. */
  ordered: boolean;
  /** Whether entries go to R2, if there is a bucket, whatever their size. */
  cold: boolean;
  /** Absent: there is no upstream, and entries stay staged. Empty: they go to its `backends`. */
  url: string | undefined;
  /** In the order of the layout. It takes no data itself, and what it holds from earlier is divided as it is sent. */
  backends?: Destination[];
  /** How series are divided among backends, and of a backend, which series it gets. */
  layout?: string;
  share?: string;
  /** Of one that has a standby: how long `url` must fail. */
  standbyAfterMs?: number;
  /** Over a destination and all its backends. */
  bytesPerSecond?: number;
  timeoutMs: number;
  maxConcurrency: number;
  partitions: number;
  maxShards: number;
  /** The most that one request carries. A queue is flushed when this much waits, or after `flushAfterMs`. */
  send: { units: number; bytes: number; decodedBytes: number };
  flushAfterMs: number;
  minBackoffMs: number;
  maxBackoffMs: number;
  /** For one tenant, over all its partitions. */
  maxBytes: number;
  onFull: "block" | "drop";
  /** 0: none. The exporter removes older samples as it sends. */
  ageLimitMs: number;
  /** 0: never. */
  setAsideAfterMs: number;
  deadLetters: DeadLettersConfig;
  /** How long a repeat of something staged is recognised. */
  rememberMs: number;
}

function metricsDestination(config: DestinationConfig): Destination {
  const queue = config.queue_config;
  // Only 2.0 is decoded to be merged, so it takes memory that 1.0 does not.
  const decodedBytes = LIMITS.decodedBytes / (formatOf(config) === "remote-write-2" ? 4 : 2);
  return {
    name: config.name,
    kind: "metrics",
    mode: config.mode,
    ordered: true,
    cold: false,
    url: config.url,
    standbyAfterMs: config.standby?.after,
    bytesPerSecond: config.max_bytes_per_second,
    timeoutMs: config.remote_timeout,
    maxConcurrency: config.max_concurrency,
    partitions: queue.partitions,
    maxShards: queue.max_shards,
    send: { units: queue.max_samples_per_send, bytes: 4 * MiB, decodedBytes },
    flushAfterMs: queue.batch_send_deadline,
    minBackoffMs: queue.min_backoff,
    // Only a failed attempt hands over to the standby.
    maxBackoffMs: Math.min(queue.max_backoff, Math.max(queue.min_backoff, (config.standby?.after ?? Infinity) / 8)),
    maxBytes: queue.max_bytes,
    onFull: queue.on_full,
    ageLimitMs: queue.sample_age_limit,
    setAsideAfterMs: queue.set_aside_after,
    deadLetters: config.dead_letters,
    rememberMs: 10 * 60_000,
  };
}

/** The destination, and then its backends. */
export function withBackends(
  destination: Destination,
  { backends: listed, shard_by }: { backends?: { name: string; url: string }[]; shard_by?: string[] },
): Destination[] {
  if (!listed) return [destination];
  const urls = new Map(listed.map(({ name, url }) => [name, url]));
  const layout = writeLayout([...urls.keys()], shard_by);
  const backends = readLayout(layout).backends.map((backend) => ({
    ...{ ...destination, name: backendName(destination.name, backend), backendOf: destination.name },
    ...{ url: urls.get(backend), layout, share: writeShare(backend, layout) },
  }));
  return [{ ...destination, url: "", backends, layout }, ...backends];
}

/** By the name of its outboxes. A backend that has left the list sends what it holds the way its destination now does. */
export function findDestination(destinations: ReadonlyMap<string, Destination>, name: string): Destination | undefined {
  const owner = destinations.get(name) ?? destinations.get(destinationOfBackend(name));
  return !owner || owner.name === name ? owner : { ...owner, name, backendOf: owner.name };
}

export function suseDestination(upstream: SuseUpstreamConfig | undefined): Destination {
  if (!upstream) return withoutUpstream(SUSE_DESTINATION);
  // Half of what a relay further up accepts, which leaves room for the tags that are added on the way out.
  const bytes = Math.min(upstream.flush.bytes, LIMITS.decodedBytes / 2);
  return {
    ...withoutUpstream(SUSE_DESTINATION),
    mode: upstream.mode,
    url: upstream.url,
    timeoutMs: upstream.remote_timeout,
    send: { units: upstream.flush.bundles, bytes, decodedBytes: bytes },
    flushAfterMs: upstream.flush.interval,
    minBackoffMs: upstream.queue_config.min_backoff,
    maxBackoffMs: upstream.queue_config.max_backoff,
    maxBytes: upstream.queue_config.max_bytes,
    onFull: upstream.queue_config.on_full,
    deadLetters: upstream.dead_letters,
  };
}

export const suseTestDestination = withoutUpstream(SUSE_TEST_DESTINATION);

/** For the backlog of a destination that is no longer configured. Nothing is sent, and nothing discarded. */
export function removedDestination(name: string): Destination {
  const deadLetters = { max_bytes: Number.POSITIVE_INFINITY, on_full: "block" } as const;
  return { ...withoutUpstream(name), kind: kindOf(name), cold: kindOf(name) === "suse", deadLetters };
}

function withoutUpstream(name: string): Destination {
  return {
    name,
    kind: "suse",
    mode: "staged",
    ordered: false,
    cold: true,
    url: undefined,
    timeoutMs: 30_000,
    maxConcurrency: 8,
    partitions: 1,
    maxShards: 1,
    send: { units: 100, bytes: 4 * MiB, decodedBytes: 4 * MiB },
    flushAfterMs: 0,
    minBackoffMs: 100,
    maxBackoffMs: 30_000,
    maxBytes: 1024 * MiB,
    onFull: "block",
    ageLimitMs: 0,
    setAsideAfterMs: 0,
    deadLetters: { max_bytes: 256 * MiB, on_full: "drop_oldest" },
    rememberMs: LONGEST_MEMORY_MS,
  };
}

/** Every configured destination and backend, by name. */
export const destinationsOf = memoize((config: Config): ReadonlyMap<string, Destination> => {
  const suse = config.suse ? [suseDestination(config.suse.upstream), suseTestDestination] : [];
  const all = [...config.remote_write.flatMap((entry) => withBackends(metricsDestination(entry), entry)), ...suse];
  return new Map(all.map((destination) => [destination.name, destination]));
});

export function kindOf(destination: string): DestinationKind {
  return destination === SUSE_DESTINATION || destination === SUSE_TEST_DESTINATION ? "suse" : "metrics";
}

export function unitOf(destination: string): "bundles" | "samples" {
  return kindOf(destination) === "suse" ? "bundles" : "samples";
}
