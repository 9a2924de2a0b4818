import { DurableObject } from "cloudflare:workers";
import type { FamilyMetadata } from "../../model/series.ts";
import { TokenBucket } from "../../policy/limits/token-bucket.ts";
import type { Env } from "../../runtime/env.ts";
import { objectSql } from "../../storage/sql.ts";
import { ActiveSeriesStore } from "../../tenants/state/active-series-store.ts";
import type { RateRequest, Replica, TenantStateApi } from "../../tenants/state/api.ts";
import { CatalogStore } from "../../tenants/state/catalog-store.ts";
import { ElectionStore } from "../../tenants/state/election-store.ts";

/** One for each tenant that has limits, an HA tracker, or 1.0 metadata bound for a 2.0 destination. */
export class TenantState extends DurableObject<Env> implements TenantStateApi {
  readonly #series = new ActiveSeriesStore(objectSql(this.ctx.storage));
  readonly #elections = new ElectionStore(objectSql(this.ctx.storage));
  readonly #catalog = new CatalogStore(objectSql(this.ctx.storage));
  #rate: TokenBucket | undefined;

  leaseRate({ perSecond, owed, owedForMs, wanted }: RateRequest) {
    if (this.#rate?.perSecond !== perSecond) this.#rate = new TokenBucket(perSecond, perSecond);
    const now = Date.now();
    this.#rate.take(owed, now, owedForMs);
    const waitMs = this.#rate.waitMs(now);
    if (waitMs === 0) this.#rate.take(wanted, now);
    return waitMs;
  }

  admitSeries(fingerprints: Uint32Array, limit: number) {
    return this.#series.admit(fingerprints, limit, Date.now());
  }

  inspectSeries(fingerprints: Uint32Array, limit: number) {
    return this.#series.inspect(fingerprints, limit, Date.now());
  }

  electReplicas(senders: Replica[], failoverMs: number) {
    this.#elections.elect(senders, failoverMs, Date.now());
    return this.keptReplicas(senders, failoverMs);
  }

  keptReplicas(senders: Replica[], failoverMs: number) {
    return senders.map(({ cluster }) => this.#elections.kept(cluster, failoverMs, Date.now()));
  }

  syncMetadata(families: FamilyMetadata[], revision: number) {
    return this.#catalog.sync(families, revision);
  }
}
