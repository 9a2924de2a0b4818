import { LRUCache } from "lru-cache";
import { MiB } from "../../model/limits.ts";
import { TokenBucket } from "../../policy/limits/token-bucket.ts";
import type { Selector } from "../../policy/selector.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import { type SampledLabels, type Seen, SeriesSample } from "./series-sample.ts";

/** A series stays in view for this long after it was last sent. */
const RECENT_MS = 60 * 60_000;
const SAMPLE_SIZE = 2048;
const TENANT_BYTES = 1 * MiB;

// Sampling must cost next to nothing, so an isolate hashes and copies only so many series a second and passes over the
// requests beyond that. A series comes again with every scrape, and is seen then.
const hashing = new TokenBucket(10_000, 500_000);
const copying = new TokenBucket(2000, 50_000);

interface Recent {
  tenant: Tenant;
  sample: SeriesSample;
  since: number;
}

// In memory only: labels that a rule removes, and all that is proxied, must never reach the disk. They are kept apart
// from the tenants' pipelines, so that sampling never evicts what limits have learnt.
const samples = new LRUCache<string, Recent>({ maxSize: 4 * MiB, sizeCalculation: ({ sample }) => sample.bytes + 1 });

/** The tenant's sample, unless the isolate has sampled enough for now. */
export function sampleFor(tenant: Tenant, now: number): SeriesSample | undefined {
  if (hashing.waitMs(now) + copying.waitMs(now) > 0) return undefined;
  const known = samples.get(tenant.name);
  if (known?.tenant === tenant && now - known.since < RECENT_MS) return known.sample;
  const sample = new SeriesSample(SAMPLE_SIZE, TENANT_BYTES);
  samples.set(tenant.name, { tenant, sample, since: now });
  return sample;
}

export function payForSampling({ name }: Tenant, hashed: number, copied: number, now: number): void {
  hashing.take(hashed, now);
  copying.take(copied, now);
  const known = copied > 0 && samples.get(name);
  // A new object, since the cache weighs a value only when it changes.
  if (known) samples.set(name, { ...known });
}

export function findRecent(tenant: string, selectors: Selector[], most: number): Seen[] {
  return samples.get(tenant)?.sample.find(selectors, most, Date.now() - RECENT_MS) ?? [];
}

export function sampledLabels(tenant: string, most = 2 * SAMPLE_SIZE): SampledLabels[] {
  return samples.get(tenant)?.sample.labels(most, Date.now() - RECENT_MS) ?? [];
}
