import { LRUCache } from "lru-cache";
import { type Families, sameMetadata } from "../../codec/batch/catalog.ts";
import { formatOf } from "../../config/format-of.ts";
import { KiB } from "../../model/limits.ts";
import type { FamilyMetadata } from "../../model/series.ts";
import type { Relay } from "../../runtime/relay.ts";
import { askTenantState, type Catalog } from "../../tenants/state/api.ts";
import { CATALOG_BYTES, sizeOf } from "../../tenants/state/catalog-store.ts";
import { catalogWithLease } from "../lease-call.ts";
import type { Scope, Stage } from "../stage.ts";
import { destinationsFor } from "./routing.ts";

/** How soon an isolate looks for metadata that came to another. The wait doubles while nothing changes. */
const FIRST_REFRESH_MS = 60_000;
const LAST_REFRESH_MS = 10 * 60_000;
const LARGEST_ENTRY = 16 * KiB;

/** By digest. The sites of a fleet mostly run the same exporters, and so share a catalog. */
const catalogs = new LRUCache<string, Families>({
  maxSize: 3 * CATALOG_BYTES,
  sizeCalculation: (families) => [...families.values()].reduce((sum, entry) => sum + sizeOf(entry), 1),
});

/**
 * Remote write 1.0 sends metadata in requests of its own, and 2.0 can only carry it on a series. So for a 2.0
 * destination it is stored until the series come.
 */
export function metadata({ config, tenant, dry }: Scope): Stage<Families> | undefined {
  if (dry || !destinationsFor(tenant, config).some((one) => formatOf(one) === "remote-write-2")) return undefined;
  let digest = "";
  let refreshMs = 0;
  let freshUntil = 0;

  async function sync(relay: Relay, changed: FamilyMetadata[]): Promise<Families> {
    const had = catalogs.get(digest);
    const known = had && digest;
    return take(await askTenantState(relay, tenant.name, (state) => state.catalog(tenant.name, changed, known)), had);
  }

  function take(answer: Catalog, had: Families | undefined): Families {
    refreshMs = Math.min(LAST_REFRESH_MS, (answer.digest === digest && 2 * refreshMs) || FIRST_REFRESH_MS);
    freshUntil = Date.now() + refreshMs;
    digest = answer.digest;
    const received = answer.families?.map((entry) => [entry.family, entry] as const);
    const families = catalogs.get(digest) ?? (received ? new Map(received) : (had as Families));
    if (!catalogs.has(digest)) catalogs.set(digest, families);
    return families;
  }

  return {
    name: "metadata",
    prefetch(run) {
      const { input } = run.request;
      if (typeof input === "function" || input.format !== "remote-write-1") return undefined;
      const had = catalogs.get(digest);
      if (had && Date.now() < freshUntil) return undefined;
      return catalogWithLease(run, had && digest)?.then((answer) => void take(answer, had));
    },
    needs(batch, { relay }, synced) {
      if (synced || batch.format !== "remote-write-1") return undefined;
      const families = catalogs.get(digest);
      const changed = batch.counts.metadata > 0 ? changedAmong(batch.metadata(), families) : [];
      return families && changed.length === 0 && Date.now() < freshUntil ? undefined : () => sync(relay, changed);
    },
    apply(batch, run, synced) {
      run.families = synced ?? catalogs.peek(digest);
      return batch;
    },
  };
}

function changedAmong(arrived: FamilyMetadata[], known: Families | undefined): FamilyMetadata[] {
  let room = CATALOG_BYTES;
  return arrived.filter((entry) => {
    if (sizeOf(entry) > LARGEST_ENTRY || sameMetadata(entry, known?.get(entry.family))) return false;
    room -= sizeOf(entry);
    return room >= 0;
  });
}
