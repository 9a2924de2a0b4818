import type { Batch } from "../../codec/batch/batch.ts";
import { MiB } from "../../model/limits.ts";
import { TokenBucket } from "../../policy/limits/token-bucket.ts";
import { type SampledSeries, SeriesSample } from "./series-sample.ts";

/** A series stays in view for one to two of these after it was last sent. */
const WINDOW_MS = 30 * 60_000;
const TENANT_BYTES = 1 * MiB;
const ISOLATE_BYTES = 4 * MiB;

// Sampling must cost next to nothing, so an isolate hashes and copies only so many series a second and passes over the
// requests beyond that. A series comes again with every scrape, and is seen then.
const hashing = new TokenBucket(10_000, 500_000);
const copying = new TokenBucket(2000, 50_000);

interface Recent {
  current: SeriesSample;
  previous?: SeriesSample;
  bytes: number;
}

// In memory only: labels that a rule removes, and all that is proxied, must never reach the disk.
const byTenant = new Map<string, Recent>();
let isolateBytes = 0;

/** Adds a tenant's series to its sample. `wanted`: an operator is looking at this tenant, so it is not passed over. */
export function sampleSeries(tenant: string, batch: Batch, wanted: boolean): void {
  const now = Date.now();
  if (batch.counts.series === 0 || (!wanted && hashing.waitMs(now) + copying.waitMs(now) > 0)) return;
  const recent = recentOf(tenant, now);
  const copied = recent.current.add(batch);
  if (!wanted) {
    hashing.take(batch.counts.series, now);
    copying.take(copied, now);
  }
  if (copied > 0) resize(recent);
}

/** Brings the samples back within their bounds. Not while a batch is being read. */
export function trimSamples(tenant: string): void {
  const recent = byTenant.get(tenant);
  if (recent && recent.bytes > TENANT_BYTES) {
    recent.current.compact();
    if (recent.current.bytes + (recent.previous?.bytes ?? 0) > TENANT_BYTES * 0.75) recent.previous = undefined;
    if (recent.current.bytes > TENANT_BYTES * 0.75) recent.current = new SeriesSample(Date.now());
    resize(recent);
  }
  for (const [name, { bytes }] of byTenant) {
    if (isolateBytes <= ISOLATE_BYTES) return;
    byTenant.delete(name);
    isolateBytes -= bytes;
  }
}

export function recentSamples(tenant: string): SampledSeries[] {
  const recent = byTenant.get(tenant);
  return [recent?.previous, recent?.current]
    .filter((sample): sample is SeriesSample => sample !== undefined && Date.now() - sample.since < 2 * WINDOW_MS)
    .map(({ chunks, threshold, since }) => ({ chunks, threshold, since }));
}

/** Also makes the tenant the last to be evicted. */
function recentOf(tenant: string, now: number): Recent {
  const recent = byTenant.get(tenant) ?? { current: new SeriesSample(now), bytes: 0 };
  byTenant.delete(tenant);
  byTenant.set(tenant, recent);
  if (now - recent.current.since >= WINDOW_MS) {
    recent.previous = recent.current;
    recent.current = new SeriesSample(now);
  }
  return recent;
}

function resize(recent: Recent): void {
  const bytes = recent.current.bytes + (recent.previous?.bytes ?? 0);
  isolateBytes += bytes - recent.bytes;
  recent.bytes = bytes;
}
