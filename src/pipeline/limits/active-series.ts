import type { Batch } from "../../codec/batch/batch.ts";
import { fingerprintOf, SeriesSet } from "../../policy/limits/series-set.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import { askTenantState, type Question } from "../tenant-state.ts";
import { windowAt } from "./active-series-store.ts";

/** Over all tenants: about 8 MB. Past it the isolate forgets them all, and asks again. */
const MOST_REMEMBERED = 1_000_000;

interface Known {
  /** Series that the tenant's object has counted in this window. */
  counted: SeriesSet;
  /** Set once the tenant is at its limit, which lasts until the window ends. */
  active?: SeriesSet;
}

let remembered = { window: -1, size: 0, tenants: new Map<Tenant, Known>() };

function knownOf(tenant: Tenant): Known {
  const window = windowAt(Date.now());
  if (remembered.window !== window || remembered.size > MOST_REMEMBERED) {
    remembered = { window, size: 0, tenants: new Map() };
  }
  const known = remembered.tenants.get(tenant) ?? { counted: new SeriesSet() };
  remembered.tenants.set(tenant, known);
  return known;
}

/** The limit on active series, for one request. */
export class SeriesLimit {
  /** The same for every reading of the request, even if the isolate forgets in between. */
  #known: Known | undefined;
  #refused = new SeriesSet();

  constructor(
    private readonly relay: Relay,
    private readonly tenant: Tenant,
    private readonly limit: number,
  ) {}

  /** The batch without the new series that there is no room for. */
  admit(batch: Batch): Batch | Question {
    this.#known ??= knownOf(this.tenant);
    const known = this.#known;
    const hashes = batch.seriesHashes();
    const mask = new Uint8Array(batch.counts.series);
    const unknown: number[] = [];
    for (let series = 0; series < mask.length; series++) {
      const fingerprint = fingerprintOf(hashes, series);
      if (known.counted.has(fingerprint)) mask[series] = 1;
      else if (known.active?.has(fingerprint) !== false && !this.#refused.has(fingerprint)) unknown.push(fingerprint);
    }
    if (unknown.length > 0) return () => this.#ask(known, Uint32Array.from(unknown));
    return mask.includes(0) ? batch.keep(mask) : batch;
  }

  async #ask(known: Known, fingerprints: Uint32Array): Promise<void> {
    const { admitted, active } = await askTenantState(this.relay, this.tenant, (state) =>
      state.admitSeries(fingerprints, this.limit),
    );
    const before = known.counted.size + (known.active?.size ?? 0);
    fingerprints.forEach((fingerprint, index) => {
      (admitted[index] ? known.counted : this.#refused).add(fingerprint);
    });
    if (active) known.active = new SeriesSet(active);
    remembered.size += known.counted.size + (known.active?.size ?? 0) - before;
  }
}
