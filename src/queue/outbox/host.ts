import { messageOf } from "../../model/error.ts";
import type { Source } from "../../storage/outbox/state.ts";
import type { Bucket } from "../../storage/payload-store.ts";
import type { Sql } from "../../storage/sql.ts";
import { addressOf } from "../address.ts";
import { findDestination, LONGEST_MEMORY_MS, removedDestination } from "../destination.ts";
import type { Page } from "../messages.ts";
import { type Answering, answer } from "../peers.ts";
import { Alarm } from "./alarm.ts";
import { Outbox, type OutboxDependencies } from "./outbox.ts";
import { Store } from "./store.ts";
import { handOver } from "./transfer.ts";

/** What one Durable Object has to itself. */
export interface ObjectStorage {
  sql: Sql;
  bucket: Bucket | undefined;
  setAlarm(at: number): void;
  /** Deletes all that it has stored. */
  erase(): Promise<void>;
  /** Lets go of its files once the present call is over. */
  close(): void;
}

const RING_AGAIN_MS = 30_000;

/** Opens an object as an outbox: when it is first needed, and anew after a failed write. */
export class OutboxHost implements Answering {
  #outbox: Outbox | undefined;
  #oldStore: Store | undefined;
  readonly #alarm: Alarm;

  constructor(
    private readonly storage: ObjectStorage,
    private readonly dependencies: OutboxDependencies,
    /** Has the directory find the outboxes of format 1. */
    private readonly startUpgrade: () => Promise<void>,
  ) {
    this.#alarm = new Alarm(storage.setAlarm, dependencies.clock);
  }

  ask(name: string, method: string, args: unknown[]): unknown {
    // The name of an outbox of format 1 is a JSON list.
    if (name.startsWith("[")) return this.#handOverOld(...(args as [Source, string]));
    return answer(this.#open(name), method, args);
  }

  /** The platform gives up on an alarm that has failed six times, so this never fails. */
  async ring(): Promise<void> {
    const { clock, log } = this.dependencies;
    this.#alarm.noteRung();
    try {
      const name = this.#outbox?.name ?? this.#storedName();
      if (name !== undefined) return await this.#open(name).ring();
      await this.startUpgrade();
      if (!this.#oldStore) this.storage.close();
    } catch (error) {
      log("outbox_failed", { reason: messageOf(error) });
      this.#alarm.ringBy(clock.now() + RING_AGAIN_MS);
    }
  }

  #storedName(): string | undefined {
    const { sql } = this.storage;
    if (sql.query("SELECT 1 FROM sqlite_master WHERE name = 'settings'").length === 0) return undefined;
    return sql.query<{ value: string }>("SELECT value FROM settings WHERE name = 'name'")[0]?.value;
  }

  #open(name: string): Outbox {
    if (!this.#outbox || this.#outbox.store.broken) {
      const { destinations, clock } = this.dependencies;
      const address = addressOf(name);
      const destination = findDestination(destinations, address.destination) ?? removedDestination(address.destination);
      const store = new Store(this.storage.sql, this.storage.bucket, clock, destination.rememberMs);
      if (store.setting("name") === undefined) store.set("name", name);
      this.#outbox = new Outbox(name, store, destination, this.#alarm, this.dependencies);
    }
    this.#outbox.noteEvent();
    return this.#outbox;
  }

  async #handOverOld(source: Source, taker: string): Promise<Page> {
    const { sql, bucket } = this.storage;
    if (!this.#oldStore || this.#oldStore.broken) {
      this.#oldStore = new Store(sql, bucket, this.dependencies.clock, LONGEST_MEMORY_MS);
    }
    const { payloads, queues } = this.#oldStore;
    const page = await handOver(this.#oldStore, source, taker);
    if (queues.size > 0) return page;
    while (payloads.sweepAt() !== undefined) await payloads.sweep(Number.MAX_SAFE_INTEGER);
    this.#oldStore = undefined;
    await this.storage.erase();
    this.storage.close();
    return page;
  }
}
