import type { Aggregator, StreamName } from "../../aggregation/aggregator.ts";
import type { AggregationApi } from "../../aggregation/call.ts";
import type { Input } from "../../aggregation/inputs.ts";
import { openAggregator } from "../../aggregation/open.ts";
import { hasAggregation } from "../../aggregation/store.ts";
import { formatOf } from "../../config/format-of.ts";
import type { FamilyMetadata } from "../../model/series.ts";
import { callLedger } from "../../observe/ledger-api.ts";
import { destinationsFor } from "../../pipeline/stages/routing.ts";
import { TokenBucket } from "../../policy/limits/token-bucket.ts";
import { callObject, type Remote } from "../../runtime/call-object.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import { BackupState } from "../../storage/backup-state.ts";
import { objectSql } from "../../storage/sql.ts";
import { tenantNamed } from "../../tenants/auth/tenants.ts";
import { ActiveSeriesStore } from "../../tenants/state/active-series-store.ts";
import {
  type Catalog,
  type RateRequest,
  type Replica,
  sharedObjectOf,
  type TenantStateApi,
} from "../../tenants/state/api.ts";
import { CatalogStore } from "../../tenants/state/catalog-store.ts";
import { ElectionStore } from "../../tenants/state/election-store.ts";
import { type ReleasedState, readReleased, Upgrade } from "../../tenants/state/upgrade.ts";
import { CopiedObject } from "./copied.ts";

const UPGRADE_STEP_MS = 1000;

type OwnObjectApi = Pick<TenantState, "readOwn" | "eraseOwn" | "closeOwn">;

/** Limits, HA elections and 1.0 metadata of a sixteenth of the tenants. Objects of other names aggregate for them. */
export class TenantState extends CopiedObject implements TenantStateApi, AggregationApi {
  readonly #sql = objectSql(this.ctx.storage);
  readonly #rates = new Map<string, TokenBucket>();
  /** Made on first use, so that a tenant's own object from release 0.1 gets no new tables. */
  #opened: { series: ActiveSeriesStore; elections: ElectionStore; catalogs: CatalogStore } | undefined;

  #upgrade = this.#openUpgrade();
  #openedAggregator: Aggregator | undefined;
  #ringing: Promise<void> | undefined;
  #halted: boolean | undefined;

  lease(tenant: string, request: RateRequest) {
    return this.#lease(tenant, request);
  }

  #lease(tenant: string, { perSecond, owed, owedForMs, wanted }: RateRequest) {
    let rate = this.#rates.get(tenant);
    if (rate?.perSecond !== perSecond) rate = new TokenBucket(perSecond, perSecond);
    this.#rates.set(tenant, rate);
    const now = Date.now();
    rate.take(owed, now, owedForMs);
    const waitMs = rate.waitMs(now);
    if (waitMs === 0) rate.take(wanted, now);
    return waitMs;
  }

  async leaseWithCatalog(tenant: string, request: RateRequest, known?: string): Promise<[number, Catalog]> {
    const { catalogs } = await this.#storesFor(tenant);
    return [this.#lease(tenant, request), catalogs.read(tenant, known)];
  }

  async admit(tenant: string, fingerprints: Uint32Array, limit: number, dry: boolean) {
    const { series } = await this.#storesFor(tenant);
    return series[dry ? "inspect" : "admit"](tenant, fingerprints, limit, Date.now());
  }

  async elect(tenant: string, senders: Replica[], failoverMs: number, dry: boolean) {
    const { elections } = await this.#storesFor(tenant);
    const now = Date.now();
    if (dry) return senders.map(({ cluster }) => elections.kept(tenant, cluster, failoverMs, now));
    return elections.elect(tenant, senders, failoverMs, now);
  }

  async catalog(tenant: string, changed: FamilyMetadata[], known?: string) {
    const { catalogs } = await this.#storesFor(tenant);
    catalogs.store(tenant, changed);
    return catalogs.read(tenant, known);
  }

  aggregate(stream: StreamName, inputs: readonly Input[]) {
    return this.#isHalted ? "the relay is stopped for a move or a restore" : this.#aggregator.add(stream, inputs);
  }

  async haltAggregation(halted: boolean) {
    const wasHalted = this.#isHalted;
    new BackupState(this.#sql).set("halted", halted);
    this.#halted = halted;
    await Promise.allSettled([this.#ringing]);
    if (wasHalted && !halted) this.reopen();
  }

  noteRefusal(stream: StreamName) {
    this.#usedAggregator?.noteRefusal(stream);
  }

  reportAggregation(tenant?: string) {
    return this.#usedAggregator?.report(tenant) ?? [];
  }

  override alarm() {
    const aggregator = this.#usedAggregator;
    if (!aggregator) return this.#upgrade.moveSome();
    // With no rings, time does not count towards `grace`.
    if (this.#isHalted) return undefined;
    this.#ringing = aggregator.ring();
    return this.#ringing;
  }

  readOwn() {
    return readReleased(this.#sql);
  }

  eraseOwn() {
    return this.ctx.storage.deleteAll();
  }

  /** Frees its files at once, where the runtime would keep them for a minute or more. The call fails. */
  closeOwn() {
    this.ctx.abort("its state has moved to a shared object");
  }

  protected reopen(): void {
    this.#opened = undefined;
    this.#upgrade = this.#openUpgrade();
    this.#openedAggregator = undefined;
    // Opened now, so that it sets its alarm.
    this.#openedAggregator = this.#usedAggregator;
  }

  get #isHalted(): boolean {
    this.#halted ??= new BackupState(this.#sql).get<boolean>("halted") ?? false;
    return this.#halted;
  }

  get #aggregator(): Aggregator {
    this.#openedAggregator ??= openAggregator(loadRelay(this.env, this.ctx), this.ctx.storage);
    return this.#openedAggregator;
  }

  /** Nothing in an object that has never aggregated, which so gets no tables. */
  get #usedAggregator(): Aggregator | undefined {
    return this.#openedAggregator ?? (hasAggregation(this.#sql) ? this.#aggregator : undefined);
  }

  #openUpgrade(): Upgrade {
    return new Upgrade(this.#sql, {
      neighboursOf: (tenant) => this.#neighboursOf(tenant),
      read: (tenant) => this.#callOwn(tenant, (own) => own.readOwn()),
      adopt: (tenant, state) => this.#adopt(tenant, state),
      erase: async (tenant) => {
        await this.#callOwn(tenant, (own) => own.eraseOwn());
        await this.#callOwn(tenant, (own) => own.closeOwn().catch(() => {}));
      },
      schedule: () => this.ctx.storage.setAlarm(Date.now() + UPGRADE_STEP_MS),
    });
  }

  get #stores() {
    const sql = this.#sql;
    this.#opened ??= {
      series: new ActiveSeriesStore(sql),
      elections: new ElectionStore(sql),
      catalogs: new CatalogStore(sql),
    };
    return this.#opened;
  }

  async #storesFor(tenant: string) {
    await this.#upgrade.ensure(tenant);
    return this.#stores;
  }

  #adopt(tenant: string, { series, replicas, families }: ReleasedState): void {
    for (const row of series) this.#stores.series.add(tenant, row);
    for (const replica of replicas) this.#stores.elections.keep(tenant, replica, replica.seenAt);
    this.#stores.catalogs.store(tenant, families);
  }

  async #neighboursOf(asking: string): Promise<string[]> {
    const relay = loadRelay(this.env, this.ctx);
    return (await callLedger(relay, (ledger) => ledger.releasedTenants())).filter((name) => {
      const tenant = sharedObjectOf(name) === sharedObjectOf(asking) && tenantNamed(relay, name);
      if (!tenant) return false;
      const translates = destinationsFor(tenant, relay.config).some((one) => formatOf(one) === "remote-write-2");
      return translates || tenant.ha !== undefined || tenant.limits.active_series !== undefined;
    });
  }

  #callOwn<Result>(tenant: string, call: (own: Remote<OwnObjectApi>) => Promise<Result>): Promise<Result> {
    return callObject<OwnObjectApi, Result>(this.env, "TENANT", tenant, call);
  }
}
