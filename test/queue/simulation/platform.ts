// Durable Objects, their alarms and R2, as the queue's logic sees them, with every way in which they fail.
import { Random } from "../../../scripts/rig/random.ts";
import type { Clock } from "../../../src/queue/clock.ts";
import type { Destination } from "../../../src/queue/destination.ts";
import { DirectoryHost } from "../../../src/queue/directory/host.ts";
import type { Exporter } from "../../../src/queue/exporter.ts";
import { CLOUDFLARE, type Home, ONE_PROCESS } from "../../../src/queue/home.ts";
import { OutboxHost } from "../../../src/queue/outbox/host.ts";
import { DrainMemory } from "../../../src/queue/outbox/memory.ts";
import { type Peers, peersThrough } from "../../../src/queue/peers.ts";
import type { Bucket } from "../../../src/storage/payload-store.ts";
import type { Sql } from "../../../src/storage/sql.ts";
import { memorySql } from "../../support/sqlite.ts";
import { Time } from "./time.ts";

export const MODES = ["one process", "Cloudflare"] as const;
export type Mode = (typeof MODES)[number];

/** What Cloudflare enforces and the local runtime does not. In either mode the clock stands still between two I/Os. */
const LIMITS = {
  callMs: 100,
  connections: 6,
  requestsPerEvent: 50,
  callsPerSecond: 1000,
  statementsPerInstant: 30_000,
};
const ISOLATES = 3;

/** One run of an object, or of the Worker. Once it has ended, nothing that it does has any effect. */
export interface Life {
  over: boolean;
  onEnd: Set<() => void>;
  /** Requests to the backend: now, and since it was last called. */
  pending: number;
  requests: number;
}

/** Objects and Workers that share a configuration and memory. */
export interface Isolate {
  destinations: Map<string, Destination>;
  memory: DrainMemory;
  worker: Life;
  /** It runs the release of format 1, whose objects have no method `ask`. */
  isOld?: boolean;
}

export interface StoredObject {
  binding: string;
  name: string;
  sql: Sql;
  isolate: number;
  life?: Life;
  host?: OutboxHost | DirectoryHost;
  cancelAlarm?: () => void;
  ringing?: boolean;
  calls: { second: number; count: number };
  work: { at: number; statements: number };
}

const RESTART_MS = 200;
const spare: Record<string, Sql[]> = { OUTBOX: [], DIRECTORY: [] };
const forever = () => new Promise<never>(() => {});

export class Platform {
  readonly time = new Time();
  readonly random: Random;
  readonly objects = new Map<string, StoredObject>();
  readonly r2 = new Map<string, Uint8Array>();
  readonly logged: string[] = [];
  /** Cloudflare's limits that were passed. */
  readonly violations = new Set<string>();
  readonly isolates: Isolate[] = [];
  /** The chance that one operation fails. */
  faults = { sql: 0, r2: 0, call: 0 };
  hasR2 = false;
  home: Home;
  storage = { maxBytes: Number.POSITIVE_INFINITY, tenants: 1 };
  /** So far: calls and alarms, SQL statements, and rows written, which includes alarms. */
  used = { calls: 0, statements: 0, rows: 0 };
  mostOpenOldOutboxes = 0;

  constructor(
    seed: number,
    readonly mode: Mode,
    readonly exporterFor: (destination: Destination, tenant: string, life: Life) => Exporter,
  ) {
    this.random = new Random(seed);
    this.home = mode === "Cloudflare" ? CLOUDFLARE : ONE_PROCESS;
  }

  /** Restarts everything, or one isolate, with a new configuration. */
  deploy(destinations: Destination[], only?: number): void {
    for (let index = 0; index < (this.mode === "Cloudflare" ? ISOLATES : 1); index++) {
      if (index !== (only ?? index)) continue;
      this.#crashIsolate(index);
      const own = new Map(destinations.map((destination) => [destination.name, { ...destination }]));
      this.isolates[index] = { destinations: own, memory: new DrainMemory(destinations.length), worker: newLife() };
    }
  }

  crashAll(): void {
    for (const index of this.isolates.keys()) this.#crashIsolate(index);
  }

  crash(object: StoredObject): void {
    if (object.life) end(object.life);
    object.life = undefined;
    object.host = undefined;
    // An alarm is deleted only when its handler has finished.
    if (object.ringing && !object.cancelAlarm) this.setAlarm(object, this.time.now + RESTART_MS);
    object.ringing = false;
  }

  outboxes(): StoredObject[] {
    return [...this.objects.values()].filter(({ binding, name }) => binding === "OUTBOX" && !name.startsWith("["));
  }

  /** Gives the databases back, emptied, since making one costs more than a whole schedule. */
  close(): void {
    for (const object of this.objects.values()) {
      this.crash(object);
      const { sql, binding, name } = object;
      if (binding === "OUTBOX" ? name.startsWith("[") : name !== "outboxes") continue;
      const tables = "SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'formats'";
      for (const table of sql.query<{ name: string }>(tables)) sql.query(`DELETE FROM ${table.name}`);
      spare[binding]?.push(sql);
    }
  }

  clockOf(life: Life): Clock {
    const after = (ms: number, run: () => void) => this.time.after(ms, () => life.over || run());
    return { now: () => this.time.now, random: () => this.random.next(), after };
  }

  peersOf(caller: Life = newLife()): Peers {
    return peersThrough((binding, name, method, args) =>
      this.#call(caller, this.objectOf(binding, name), method, args),
    );
  }

  /** Counts a request to the backend, and returns the function to call when it is over. */
  connect(life: Life): () => void {
    const isObject = this.mode === "Cloudflare" && !this.isolates.some(({ worker }) => worker === life);
    if (++life.pending > LIMITS.connections && isObject) this.violations.add("more than six connections");
    if (++life.requests > LIMITS.requestsPerEvent && isObject) this.violations.add("too many requests in one event");
    return () => life.pending--;
  }

  objectOf(binding: string, name: string): StoredObject {
    const key = `${binding}/${name}`;
    const isReusable = binding === "OUTBOX" ? !name.startsWith("[") : name === "outboxes";
    const object = this.objects.get(key) ?? {
      ...{ binding, name, isolate: this.objects.size % this.isolates.length },
      ...{ calls: { second: 0, count: 0 }, work: { at: 0, statements: 0 } },
      sql: (isReusable && spare[binding]?.pop()) || memorySql(),
    };
    this.objects.set(key, object);
    return object;
  }

  setAlarm(object: StoredObject, at: number): void {
    this.used.rows++;
    object.cancelAlarm?.();
    object.cancelAlarm = this.time.after(Math.max(1, at - this.time.now), () => void this.#ring(object));
  }

  #crashIsolate(index: number): void {
    for (const object of this.objects.values()) if (object.isolate === index) this.crash(object);
    const isolate = this.isolates[index];
    if (!isolate) return;
    end(isolate.worker);
    isolate.worker = newLife();
  }

  #travel(): Promise<void> {
    return this.time.sleep(this.mode === "Cloudflare" ? LIMITS.callMs / 2 : this.random.int(0, 3));
  }

  async #call(caller: Life, object: StoredObject, method: string, args: unknown[]): Promise<unknown> {
    if (caller.over) return forever();
    this.used.calls++;
    const sent = structuredClone(args);
    await this.#travel();
    if (caller.over) return forever();
    this.#mayFail("call");
    const second = Math.floor(this.time.now / 1000);
    object.calls = { second, count: object.calls.second === second ? object.calls.count + 1 : 1 };
    if (this.mode === "Cloudflare" && object.calls.count > LIMITS.callsPerSecond)
      throw new Error("the object is overloaded");
    if (this.isolates[object.isolate]?.isOld) throw new Error('the RPC receiver does not implement the method "ask"');
    const host = this.#hostOf(object);
    const working = (async () => structuredClone(await host.ask(object.name, method, sent)))();
    const [outcome] = await Promise.allSettled([unlessEnded(object.life as Life, working)]);
    await this.#travel();
    if (caller.over) return forever();
    this.#mayFail("call");
    if (outcome.status === "rejected") throw new Error(outcome.reason.message);
    return outcome.value;
  }

  /** For each call and alarm. */
  #hostOf(object: StoredObject) {
    object.life ??= newLife();
    object.life.requests = 0;
    object.host ??= this.#open(object, object.life);
    return object.host;
  }

  #open(object: StoredObject, life: Life) {
    const { destinations, memory } = this.isolates[object.isolate] as Isolate;
    const sql = this.#sqlOf(object, life);
    const peers = this.peersOf(life);
    const log = (event: string, { reason }: { reason?: unknown }) =>
      life.over || this.logged.push(`${event}: ${reason}`);
    const dependencies = {
      peers,
      log,
      destinations,
      clock: this.clockOf(life),
      home: this.home,
      storage: this.storage,
    };
    if (object.binding === "DIRECTORY") return new DirectoryHost(sql, dependencies);
    if (object.name.startsWith("[")) {
      const open = [...this.objects.values()].filter(({ name, life }) => life && name.startsWith("[")).length;
      this.mostOpenOldOutboxes = Math.max(this.mostOpenOldOutboxes, open);
    }
    const storage = {
      sql,
      bucket: this.hasR2 ? this.#bucketOf(object, life) : undefined,
      setAlarm: (at: number) => void (life.over || this.setAlarm(object, at)),
      erase: async () => {
        const tables = sql.query<{ name: string }>(
          "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'",
        );
        for (const { name } of tables) object.sql.query(`DROP TABLE ${name};`);
      },
      close: () => void this.clockOf(life).after(100, () => this.crash(object)),
    };
    const exporterFor = (destination: Destination, tenant: string) => this.exporterFor(destination, tenant, life);
    return new OutboxHost(storage, { ...dependencies, memory, exporterFor }, () => peers.directory().start());
  }

  async #ring(object: StoredObject): Promise<void> {
    if (object.ringing) return this.setAlarm(object, this.time.now + 1);
    if (this.isolates[object.isolate]?.isOld) return this.setAlarm(object, this.time.now + 30_000);
    this.used.calls++;
    object.cancelAlarm = undefined;
    object.ringing = true;
    const host = this.#hostOf(object) as OutboxHost;
    const life = object.life as Life;
    await host.ring();
    if (!life.over) object.ringing = false;
  }

  #sqlOf(object: StoredObject, life: Life): Sql {
    const { sql, work } = object;
    return {
      query: (statement, ...values) => {
        if (life.over) throw new Error("the object was reset");
        this.used.statements++;
        Object.assign(work, { at: this.time.now, statements: work.at === this.time.now ? work.statements + 1 : 1 });
        if (work.statements > LIMITS.statementsPerInstant && this.mode === "Cloudflare") {
          this.violations.add("too much work while the clock stands still");
        }
        this.#mayFail("sql");
        const rows = sql.query(statement, ...values);
        if (/^(INSERT|UPDATE|DELETE)/.test(statement)) this.used.rows += sql.query("SELECT changes() AS n")[0].n;
        return rows;
      },
      transaction: (change) => sql.transaction(change),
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
      put: (key, bytes) => slowly(() => void this.r2.set(`${name}/${key}`, bytes.slice())),
      get: (key, offset, length) => slowly(() => this.r2.get(`${name}/${key}`)?.slice(offset, offset + length)),
      delete: (keys) => slowly(() => void keys.map((key) => this.r2.delete(`${name}/${key}`))),
    };
  }

  #mayFail(kind: keyof Platform["faults"]): void {
    if (this.faults[kind] > 0 && this.random.chance(this.faults[kind])) throw new Error(`a simulated ${kind} failure`);
  }
}

function newLife(): Life {
  return { over: false, onEnd: new Set(), pending: 0, requests: 0 };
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
