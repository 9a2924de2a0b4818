import { DurableObject } from "cloudflare:workers";
import type { Config } from "../../config/schema.ts";
import { RemoteWriteExporter } from "../../exporters/remote-write/exporter.ts";
import { suseExporter } from "../../exporters/suse/exporter.ts";
import { memoize } from "../../model/memoize.ts";
import { dependenciesOf } from "../../queue/dependencies.ts";
import { type Destination, destinationsOf } from "../../queue/destination.ts";
import type { Exporter } from "../../queue/exporter.ts";
import { borrow } from "../../queue/group.ts";
import { OutboxHost } from "../../queue/outbox/host.ts";
import { DrainMemory } from "../../queue/outbox/memory.ts";
import type { Answering } from "../../queue/peers.ts";
import { startDirectory } from "../../queue/starting.ts";
import type { Env } from "../../runtime/env.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import type { Relay } from "../../runtime/relay.ts";
import { r2Bucket } from "../../storage/r2-bucket.ts";
import { objectSql } from "../../storage/sql.ts";

const CLOSE_AFTER_MS = 100;

const memoryOf = memoize(
  (config: Config) => new DrainMemory([...destinationsOf(config).values()].filter(({ url }) => url).length),
);

function exporterFor(relay: Relay, destination: Destination, tenant: string): Exporter {
  const config = relay.config.remote_write.find(({ name }) => name === (destination.backendOf ?? destination.name));
  return config ? new RemoteWriteExporter(relay, config, tenant) : suseExporter(relay, destination, tenant);
}

/** A fixed number for each destination. */
export class Outbox extends DurableObject<Env> implements Answering {
  readonly #relay = loadRelay(this.env, this.ctx);
  readonly #host = new OutboxHost(
    {
      sql: objectSql(this.ctx.storage, this.ctx.id),
      bucket: this.env.PAYLOADS && r2Bucket(this.env.PAYLOADS, this.ctx.id.toString()),
      setAlarm: (at) => void this.ctx.storage.setAlarm(at),
      erase: () => this.ctx.storage.deleteAll(),
      close: () => void setTimeout(() => this.ctx.abort("closed after its upgrade"), CLOSE_AFTER_MS),
    },
    {
      ...dependenciesOf(this.#relay),
      memory: memoryOf(this.#relay.config),
      exporterFor: (destination, tenant) => exporterFor(this.#relay, destination, tenant),
    },
    () => startDirectory(this.env),
  );

  ask(name: string, method: string, args: unknown[]) {
    return this.#host.ask(name, method, args);
  }

  acceptLent(name: string, group: number) {
    return this.ask(name, "accept", [borrow(group)]);
  }

  override alarm() {
    return this.#host.ring();
  }
}
