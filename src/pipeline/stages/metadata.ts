import { type Families, sameMetadata } from "../../codec/batch/catalog.ts";
import { formatOf } from "../../config/format-of.ts";
import { KiB } from "../../model/limits.ts";
import type { FamilyMetadata } from "../../model/series.ts";
import type { Relay } from "../../runtime/relay.ts";
import { askTenantState } from "../../tenants/state/api.ts";
import { CATALOG_BYTES, sizeOf } from "../../tenants/state/catalog-store.ts";
import type { Scope, Stage } from "../stage.ts";
import { destinationsFor } from "./routing.ts";

const REFRESH_MS = 60_000;
const LARGEST_ENTRY = 16 * KiB;

/**
 * Remote write 1.0 sends metadata in requests of its own, and 2.0 can only carry it on a series. So for a 2.0
 * destination it is stored until the series come.
 */
export function metadata({ config, tenant, dry }: Scope): Stage<Families> | undefined {
  if (dry || !destinationsFor(tenant, config).some((one) => formatOf(one) === "remote-write-2")) return undefined;
  /** `families` is replaced and never changed, so that the encoder may keep what it makes of it. */
  let copy = { families: new Map() as Families, revision: 0, freshUntil: 0, bytes: 0 };

  async function sync(relay: Relay, changed: FamilyMetadata[]): Promise<Families> {
    const old = copy;
    const update = await askTenantState(relay, tenant, (state) => state.syncMetadata(changed, old.revision));
    const entries = update.families.map((entry) => [entry.family, entry] as const);
    const families = entries.length > 0 ? new Map([...old.families, ...entries]) : old.families;
    const bytes = update.families.reduce((sum, entry) => sum + sizeOf(entry), old.bytes);
    copy = { families, revision: update.revision, freshUntil: Date.now() + REFRESH_MS, bytes };
    return families;
  }

  return {
    name: "metadata",
    needs(batch, { relay }, synced) {
      if (synced || batch.format !== "remote-write-1") return undefined;
      const changed = batch.counts.metadata > 0 ? changedAmong(batch.metadata(), copy.families) : [];
      return changed.length === 0 && Date.now() < copy.freshUntil ? undefined : () => sync(relay, changed);
    },
    apply(batch, run, synced) {
      run.families = synced ?? copy.families;
      return batch;
    },
    bytes: () => copy.bytes,
  };
}

function changedAmong(arrived: FamilyMetadata[], known: Families): FamilyMetadata[] {
  let room = CATALOG_BYTES;
  return arrived.filter((entry) => {
    if (sizeOf(entry) > LARGEST_ENTRY || sameMetadata(entry, known.get(entry.family))) return false;
    room -= sizeOf(entry);
    return room >= 0;
  });
}
