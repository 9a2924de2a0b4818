import { formatCount } from "../../model/text.ts";
import { fingerprintOf, SeriesSet } from "../../policy/limits/series-set.ts";
import type { Relay } from "../../runtime/relay.ts";
import { windowAt } from "../../tenants/state/active-series-store.ts";
import { askTenantState } from "../../tenants/state/api.ts";
import type { Scope, Stage } from "../stage.ts";

/** What the isolate has learnt in one window. */
interface Known {
  window: number;
  /** Series that the tenant's object has counted in this window. */
  counted: SeriesSet;
  /** Set once the tenant is at its limit, which lasts until the window ends. */
  active?: SeriesSet;
}

/** A request keeps the `Known` that it first asked under, even if the window ends meanwhile. */
interface Answer {
  known: Known;
  refused: SeriesSet;
}

/** Refuses the new series that `limits.active_series` leaves no room for. Known ones keep flowing. */
export function seriesLimit({ tenant, dry }: Scope): Stage<Answer> | undefined {
  const limit = tenant.limits.active_series;
  if (limit === undefined) return undefined;
  let current: Known | undefined;
  let activeCount = 0;
  /** From `needs` to `apply`. Absent if every series may flow. */
  let mask: Uint8Array | undefined;

  function knownNow(): Known {
    const window = windowAt(Date.now());
    if (current?.window !== window) current = { window, counted: new SeriesSet() };
    return current;
  }

  const ask = async (relay: Relay, fingerprints: Uint32Array, { known, refused }: Answer): Promise<Answer> => {
    const { admitted, active, count } = await askTenantState(relay, tenant.name, (state) =>
      state.admit(tenant.name, fingerprints, limit, dry),
    );
    known.counted.addAll(fingerprints.filter((_, index) => admitted[index]));
    refused.addAll(fingerprints.filter((_, index) => !admitted[index]));
    if (active) known.active = new SeriesSet(active);
    activeCount = count;
    return { known, refused };
  };

  return {
    name: "active_series",
    needs(batch, { relay }, answer) {
      const known = answer?.known ?? knownNow();
      const hashes = batch.seriesHashes();
      const unknown: number[] = [];
      mask = undefined;
      for (let series = 0; series < batch.counts.series; series++) {
        const fingerprint = fingerprintOf(hashes, series);
        if (known.counted.has(fingerprint)) continue;
        mask ??= new Uint8Array(batch.counts.series).fill(1);
        mask[series] = 0;
        if (known.active?.has(fingerprint) !== false && !answer?.refused.has(fingerprint)) unknown.push(fingerprint);
      }
      return unknown.length > 0
        ? () => ask(relay, Uint32Array.from(unknown), answer ?? { known, refused: new SeriesSet() })
        : undefined;
    },
    apply(batch, run) {
      if (!mask || run.request.replayed) return batch;
      const admitted = batch.keep(mask);
      mask = undefined;
      const why = `as new, since tenant "${tenant.name}" is at its limit of ${limit} active series`;
      run.refuse("active_series", batch, admitted, `${why}: drop some by a rule, or raise limits.active_series`);
      return admitted;
    },
    explain(_, after) {
      const usage = `${formatCount(activeCount)} of ${formatCount(limit)} allowed series are active`;
      return after ? `It is within the limit: ${usage}` : `It is refused as a new series: ${usage}`;
    },
    bytes: () => (current?.counted.bytes ?? 0) + (current?.active?.bytes ?? 0),
  };
}
