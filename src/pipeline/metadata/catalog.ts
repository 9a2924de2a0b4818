import { sameMetadata } from "../../codec/batch/catalog.ts";
import { KiB } from "../../model/limits.ts";
import type { FamilyMetadata } from "../../model/series.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import { askTenantState, type Question } from "../tenant-state.ts";
import { CATALOG_BYTES, sizeOf } from "./catalog-store.ts";

const REFRESH_MS = 60_000;
const LARGEST_ENTRY = 16 * KiB;
/** Over all tenants. Past it the isolate forgets them all, and asks again. */
const MOST_REMEMBERED = 3 * CATALOG_BYTES;

interface Copy {
  /** Replaced and never changed, so that the encoder may keep what it makes of it. */
  families: ReadonlyMap<string, FamilyMetadata>;
  revision: number;
  freshUntil: number;
}

let remembered = { bytes: 0, tenants: new Map<Tenant, Copy>() };

/**
 * A tenant's metadata, for one request. Remote write 1.0 sends metadata in requests of its own, and 2.0 can only carry
 * it on a series, so it is kept until the series come.
 */
export class Catalog {
  #copy: Copy;
  #synced = false;

  constructor(
    private readonly relay: Relay,
    private readonly tenant: Tenant,
  ) {
    this.#copy = remembered.tenants.get(tenant) ?? { families: new Map(), revision: 0, freshUntil: 0 };
  }

  /** Every family known, once `arrived` is safely stored among them. */
  with(arrived: FamilyMetadata[]): Copy["families"] | Question {
    const { families, freshUntil } = this.#copy;
    if (this.#synced) return families;
    let room = CATALOG_BYTES;
    const changed = arrived.filter((entry) => {
      if (sizeOf(entry) > LARGEST_ENTRY || sameMetadata(entry, families.get(entry.family))) return false;
      room -= sizeOf(entry);
      return room >= 0;
    });
    return changed.length === 0 && Date.now() < freshUntil ? families : () => this.#sync(changed);
  }

  async #sync(changed: FamilyMetadata[]): Promise<void> {
    const old = this.#copy;
    const update = await askTenantState(this.relay, this.tenant, (state) => state.syncMetadata(changed, old.revision));
    const entries = update.families.map((entry) => [entry.family, entry] as const);
    const families = entries.length > 0 ? new Map([...old.families, ...entries]) : old.families;
    this.#copy = { families, revision: update.revision, freshUntil: Date.now() + REFRESH_MS };
    this.#synced = true;
    remembered.bytes += update.families.reduce((bytes, entry) => bytes + sizeOf(entry), 0);
    remembered.tenants.set(this.tenant, this.#copy);
    if (remembered.bytes > MOST_REMEMBERED) remembered = { bytes: 0, tenants: new Map() };
  }
}
