// Durable Objects, their alarms and R2, as delivery's logic sees them, with every way in which they fail.
import { Random } from "../../../scripts/rig/random.ts";
import type { Clock } from "../../../src/queue/clock.ts";
import type { Destination } from "../../../src/queue/destination.ts";
import { directoryApi } from "../../../src/queue/directory/api.ts";
import { Catalogue } from "../../../src/queue/directory/catalogue.ts";
import { DrainMemory } from "../../../src/queue/outbox/memory.ts";
import { OutboxLogic } from "../../../src/queue/outbox/outbox.ts";
import type { Peers } from "../../../src/queue/peers.ts";
import type { Link } from "../../../src/queue/post.ts";
import type { Sender } from "../../../src/queue/sender.ts";
import type { Bucket } from "../../../src/storage/payload-store.ts";
import type { Sql } from "../../../src/storage/sql.ts";
import { memorySql } from "../../support/sqlite.ts";
import { Time } from "./time.ts";

type Kind = "outbox" | "directory" | "catalogue";

/** One run of an object, or of the Worker. Once it has ended, nothing that it does has any effect. */
export interface Life {
  over: boolean;
  onEnd: Set<() => void>;
}

export interface StoredObject {
  kind: Kind;
  name: string;
  sql: Sql;
  life?: Life;
  logic?: object;
  cancelAlarm?: () => void;
  ringing?: boolean;
}

const RESTART_MS = 200;
const spare: Record<Kind, Sql[]> = { outbox: [], directory: [], catalogue: [] };
const forever = () => new Promise<never>(() => {});

export class Platform {
  readonly time = new Time();
  readonly random: Random;
  readonly objects = new Map<string, StoredObject>();
  readonly r2 = new Map<string, Uint8Array>();
  readonly logged: string[] = [];
  /** The chance that one operation fails. */
  faults = { sql: 0, r2: 0, call: 0 };
  hasR2 = false;
  /** Calls, alarms and SQL statements so far. */
  operations = 0;
  worker: Life = newLife();
  destinations = new Map<string, Destination>();
  #fingerprint = 0;
  #memory = new DrainMemory(1);

  constructor(
    seed: number,
    readonly senderFor: (destination: string, tenant: string, life: Life) => Sender,
  ) {
    this.random = new Random(seed);
  }

  /** Restarts everything with a new configuration. */
  deploy(destinations: Destination[]): void {
    this.destinations = new Map(destinations.map((destination) => [destination.name, { ...destination }]));
    this.#fingerprint++;
    this.#memory = new DrainMemory(destinations.length);
    this.crashAll();
  }

  crashAll(): void {
    for (const object of this.objects.values()) this.crash(object);
    end(this.worker);
    this.worker = newLife();
  }

  crash(object: StoredObject): void {
    if (object.life) end(object.life);
    object.life = undefined;
    object.logic = undefined;
    // An alarm is deleted only when its handler has finished.
    if (object.ringing && !object.cancelAlarm) this.#setAlarm(object, this.time.now + RESTART_MS);
    object.ringing = false;
  }

  outboxes(): StoredObject[] {
    return [...this.objects.values()].filter(({ kind }) => kind === "outbox");
  }

  /** Gives the databases back, emptied, since making one costs more than a whole schedule. */
  close(): void {
    for (const object of this.objects.values()) {
      this.crash(object);
      const { sql, kind } = object;
      const tables = "SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'formats'";
      for (const { name } of sql.query<{ name: string }>(tables)) sql.query(`DELETE FROM ${name}`);
      spare[kind].push(sql);
    }
  }

  clockOf(life: Life): Clock {
    const after = (ms: number, run: () => void) => this.time.after(ms, () => life.over || run());
    return { now: () => this.time.now, random: () => this.random.next(), after };
  }

  linkOf(life: Life, destination: Destination, tenant: string): Link {
    return {
      destination,
      sender: this.senderFor(destination.name, tenant, life),
      clock: this.clockOf(life),
      observe() {},
    };
  }

  peersOf(caller: Life = newLife()): Peers {
    const stub = (kind: Kind, name: string) =>
      new Proxy(
        {},
        {
          get:
            (_, method: string) =>
            (...args: unknown[]) =>
              this.#call(caller, kind, name, method, args),
        },
      ) as never;
    return {
      outbox: (name, call) => call(stub("outbox", name)),
      directory: (name, call) => call(stub("directory", name)),
      catalogue: (call) => call(stub("catalogue", "catalogue")),
    };
  }

  async #call(caller: Life, kind: Kind, name: string, method: string, args: unknown[]): Promise<unknown> {
    if (caller.over) return forever();
    this.operations++;
    const sent = structuredClone(args);
    await this.time.sleep(this.random.int(0, 3));
    if (caller.over) return forever();
    this.#mayFail("call");
    const object = this.#objectOf(kind, name);
    const logic = this.#logicOf(object) as Record<string, (...args: unknown[]) => unknown>;
    const working = (async () => structuredClone(await logic[method]?.(...sent)))();
    const [outcome] = await Promise.allSettled([unlessEnded(object.life as Life, working)]);
    await this.time.sleep(this.random.int(0, 3));
    if (caller.over) return forever();
    this.#mayFail("call");
    if (outcome.status === "rejected") throw new Error(outcome.reason.message);
    return outcome.value;
  }

  #objectOf(kind: Kind, name: string): StoredObject {
    const key = `${kind}/${name}`;
    const object = this.objects.get(key) ?? { kind, name, sql: spare[kind].pop() ?? memorySql() };
    this.objects.set(key, object);
    return object;
  }

  #logicOf(object: StoredObject): object {
    object.life ??= newLife();
    object.logic ??= this.#open(object, object.life);
    return object.logic;
  }

  #open(object: StoredObject, life: Life): object {
    const sql = this.#sqlOf(object, life);
    const peers = this.peersOf(life);
    const log = (event: string, { reason }: { reason?: unknown }) => this.logged.push(`${event}: ${reason}`);
    const world = {
      peers,
      log,
      clock: this.clockOf(life),
      destinations: this.destinations,
      fingerprint: this.#fingerprint,
    };
    if (object.kind === "catalogue") return new Catalogue(sql, peers);
    if (object.kind === "directory") return directoryApi(sql, world);
    return new OutboxLogic(
      {
        sql,
        bucket: this.hasR2 ? this.#bucketOf(object, life) : undefined,
        setAlarm: (at) => life.over || this.#setAlarm(object, at),
      },
      { ...world, memory: this.#memory, linkTo: (destination, tenant) => this.linkOf(life, destination, tenant) },
    );
  }

  #setAlarm(object: StoredObject, at: number): void {
    object.cancelAlarm?.();
    object.cancelAlarm = this.time.after(Math.max(1, at - this.time.now), () => void this.#ring(object));
  }

  async #ring(object: StoredObject): Promise<void> {
    if (object.ringing) return this.#setAlarm(object, this.time.now + 1);
    this.operations++;
    object.cancelAlarm = undefined;
    object.ringing = true;
    object.life ??= newLife();
    const { life } = object;
    try {
      await (this.#logicOf(object) as OutboxLogic).wake();
    } catch {
      if (!life.over) this.#setAlarm(object, this.time.now + 30_000);
    }
    if (!life.over) object.ringing = false;
  }

  #sqlOf({ sql }: StoredObject, life: Life): Sql {
    return {
      query: (statement, ...values) => {
        if (life.over) throw new Error("the object was reset");
        this.operations++;
        this.#mayFail("sql");
        return sql.query(statement, ...values);
      },
      transaction: (work) => sql.transaction(work),
    };
  }

  #bucketOf({ name }: StoredObject, life: Life): Bucket {
    const slowly = async <Result>(work: () => Result): Promise<Result> => {
      if (life.over) return forever();
      await this.time.sleep(this.random.int(1, 40));
      this.#mayFail("r2");
      const result = work();
      if (life.over) return forever();
      this.#mayFail("r2");
      return result;
    };
    return {
      put: (key, bytes) => slowly(() => void this.r2.set(name + key, bytes.slice())),
      get: (key, offset, length) => slowly(() => this.r2.get(name + key)?.slice(offset, offset + length)),
      delete: (keys) => slowly(() => void keys.map((key) => this.r2.delete(name + key))),
    };
  }

  #mayFail(kind: keyof Platform["faults"]): void {
    if (this.faults[kind] > 0 && this.random.chance(this.faults[kind])) throw new Error(`a simulated ${kind} failure`);
  }
}

function newLife(): Life {
  return { over: false, onEnd: new Set() };
}

function end(life: Life): void {
  life.over = true;
  for (const notify of life.onEnd) notify();
}

/** Fails as a connection does when the other end dies. */
export function unlessEnded<Result>(life: Life, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const reset = () => reject(new Error("the connection was reset"));
    life.onEnd.add(reset);
    work.then(resolve, reject).finally(() => life.onEnd.delete(reset));
  });
}
