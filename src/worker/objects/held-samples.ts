import type { Segment } from "../../federate/held/segment.ts";
import { type HeldQuery, type HeldSamplesApi, Shelf } from "../../federate/held/shelf.ts";
import { HeldStore } from "../../federate/held/store.ts";
import { streamOf } from "../../federate/held/stream.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import { objectSql } from "../../storage/sql.ts";
import { CopiedObject } from "./copied.ts";

export class HeldSamples extends CopiedObject implements HeldSamplesApi {
  readonly #ttlMs = loadRelay(this.env, this.ctx).config.federate.ttl;
  #shelf = this.#open();

  async hold(partition: string, segments: Segment[]): Promise<void> {
    this.#shelf.hold(partition, segments);
    const due = Date.now() + this.#ttlMs;
    if (((await this.ctx.storage.getAlarm()) ?? Number.POSITIVE_INFINITY) > due) await this.ctx.storage.setAlarm(due);
  }

  drop(partition: string): void {
    this.#shelf.drop(partition);
  }

  read(query: HeldQuery): ReadableStream<Uint8Array> {
    return streamOf(this.#shelf.read(query));
  }

  override async alarm(): Promise<void> {
    const next = this.#shelf.expire();
    if (next !== undefined) await this.ctx.storage.setAlarm(next);
  }

  protected reopen(): void {
    this.#shelf = this.#open();
    void this.ctx.storage.setAlarm(Date.now() + this.#ttlMs);
  }

  #open() {
    return new Shelf(new HeldStore(objectSql(this.ctx.storage)), this.#ttlMs, Date.now);
  }
}
