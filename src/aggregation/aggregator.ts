import { LRUCache } from "lru-cache";
import type { AggregationRule } from "../config/schema.ts";
import { messageOf } from "../model/error.ts";
import { KiB } from "../model/limits.ts";
import { logFault } from "../observe/log.ts";
import { NEVER } from "../queue/clock.ts";
import { diskHasRoom } from "../storage/disk.ts";
import type { Sql } from "../storage/sql.ts";
import { bytesOfInputs, type Input } from "./inputs.ts";
import type { Bounds } from "./limits.ts";
import { DELTA_PLAN, planOf } from "./plan.ts";
import type { RuleReport, TenantReport } from "./report.ts";
import { type Keep, RuleSet } from "./rule-set.ts";
import type { RuleHeader } from "./rule-state.ts";
import { AggregationStore, type Stream, type Uptime } from "./store.ts";
import type { Moment } from "./windows.ts";

export type StreamName = Pick<Stream, "tenant" | "destination">;

/** The rule sets of all the objects in an isolate. One that is evicted is read again from its log. */
export type Memory = LRUCache<string, { stream: Stream; rules: RuleSet; bytes: number }>;

const BYTES_PER_RULE_SET = 6 * KiB;

export function memoryOf(maxSize: number): Memory {
  return new LRUCache({ maxSize, sizeCalculation: ({ bytes }) => Math.min(maxSize, BYTES_PER_RULE_SET + bytes) });
}

export interface AggregatorDependencies {
  sql: Sql;
  /** The configured rules, by destination. */
  rules: ReadonlyMap<string, AggregationRule[]>;
  bounds: Bounds;
  memory: Memory;
  now(): number;
  setAlarm(at: number): void;
  /** Puts results in the destination's queue, once all that was written here is on disk. It is safe to repeat. */
  handOver(stream: StreamName, rule: Pick<RuleHeader, "plan" | "forced">, block: Uint8Array): Promise<void>;
}

// While a window is open the alarm rings this often. Time counts towards `grace` only as far as those rings prove it.
const BEATS_PER_GRACE = 4;
const SHORTEST_BEAT_MS = 250;
const LONGEST_BEAT_MS = 5000;
/** It rings sooner for what is due sooner, but not more often than this. */
const PROMPT_MS = 1000;

// One ring's work, so that tenants take turns and the platform's limit on calls is not reached.
const STREAMS_PER_RING = 100;
const RESULTS_PER_TURN = 4;

/** A refused sender is waited for at least this long. It is the `Retry-After` of a 503, and a little more. */
const SHORTEST_RETRY_MS = 6000;
/** Results for a destination that was removed wait for its return, which restarts this object. */
const REMOVED_RETRY_MS = 3_600_000;
const SILENT_KEPT_MS = 30 * 24 * 3_600_000;

/** Aggregation for a sixteenth of the tenants. */
export class Aggregator {
  readonly #store: AggregationStore;
  readonly #streams = new Map<string, Stream>();
  /** The streams that have results, with when to hand them over and why that last failed. */
  readonly #waiting = new Map<Stream, { at: number; failure?: string }>();
  readonly #uptime: Uptime;
  readonly #beatMs: number;
  #lastId = 0;
  #alarmAt = NEVER;

  constructor(private readonly dependencies: AggregatorDependencies) {
    this.#store = new AggregationStore(dependencies.sql);
    const graces = [...dependencies.rules.values()].flat().map(({ grace }) => grace / BEATS_PER_GRACE);
    this.#beatMs = Math.max(SHORTEST_BEAT_MS, Math.min(LONGEST_BEAT_MS, ...graces));
    const now = dependencies.now();
    const { ms, at } = this.#store.uptime() ?? { ms: 0, at: now };
    this.#uptime = { ms, at: Math.max(at, now - this.#beatMs) };
    const withResults = new Set(this.#store.results.lists());
    for (const stream of this.#store.streams()) {
      this.#streams.set(keyOf(stream), stream);
      this.#lastId = Math.max(this.#lastId, stream.id);
      if (withResults.has(stream.id)) this.#waiting.set(stream, { at: 0 });
    }
    this.#setAlarm(this.#alarmFor(this.#streams.values(), now));
  }

  /** Gives the reason if it does not take the request. Otherwise the caller's reply covers the results too. */
  add(name: StreamName, inputs: readonly Input[]): string | undefined {
    const { now } = this.#uptimeNow();
    const known = this.#streams.get(keyOf(name));
    const failure = known && this.#waiting.get(known)?.failure;
    if (failure) return failure;
    if (!diskHasRoom(bytesOfInputs(inputs))) return "the relay's disk is full: send this again later";
    const stream = known ?? this.#create(name, now);
    const dueAt = now + Math.min(...inputs.map(({ plan }) => plan.grace));
    stream.heardAt = now;
    if (stream.refusal || dueAt < (stream.dueAt ?? NEVER)) {
      this.#endRefusal(stream);
      this.#save(stream, { dueAt: Math.min(dueAt, stream.dueAt ?? NEVER) });
    }
    this.#change(stream, (rules, keep) => rules.add(inputs, this.#momentOf(stream), this.#liveIds(stream), keep));
    this.#setAlarm(Math.min(this.#alarmAt, this.#alarmFor([stream], now)));
    return undefined;
  }

  /** The tenant was told to send something again. Its `grace` stands still until it does, or has had time to. */
  noteRefusal(name: StreamName): void {
    const stream = this.#streams.get(keyOf(name));
    if (stream?.dueAt === undefined) return;
    const { uptime } = this.#uptimeNow();
    const graces = this.#rulesOf(stream).map(({ grace }) => grace);
    this.#endRefusal(stream);
    this.#save(stream, { refusal: { from: uptime, until: uptime + Math.max(SHORTEST_RETRY_MS, ...graces) } });
  }

  /** The figures of a tenant that is not in memory are those of when it last sent windows, unless it is asked for by name. */
  report(tenant?: string): TenantReport[] {
    const streams = [...this.#streams.values()].filter((stream) => tenant === undefined || stream.tenant === tenant);
    return streams.map((stream) => {
      const cached = this.dependencies.memory.peek(keyOf(stream));
      const inMemory = tenant !== undefined ? this.#load(stream) : cached?.stream === stream ? cached.rules : undefined;
      const live = this.#liveIds(stream);
      const rules = Object.entries(inMemory?.figures() ?? stream.figures).flatMap(([id, figures]): RuleReport[] => {
        const rule = id === DELTA_PLAN.id ? "deltas" : live.includes(id) ? live.indexOf(id) + 1 : "retired";
        return rule === "retired" && figures.openWindows === 0 ? [] : [{ rule, ...figures }];
      });
      const heldBack = this.#waiting.get(stream)?.failure;
      return { tenant: stream.tenant, destination: stream.destination, rules, ...(heldBack && { heldBack }) };
    });
  }

  /** Sends the windows that are due, and sets the next alarm. The runtime never rings twice at once. */
  async ring(): Promise<void> {
    const { now } = this.#uptimeNow();
    this.#alarmAt = NEVER;
    const due = [...this.#streams.values()].filter((stream) => this.#nextOf(stream) <= now);
    // Set first, so that neither a failure nor a slow queue stops the beat.
    if (this.#streams.size > 0) this.#setAlarm(now + this.#beatMs);
    this.#store.saveUptime(this.#uptime);
    const turn = due.sort((a, b) => this.#nextOf(a) - this.#nextOf(b)).slice(0, STREAMS_PER_RING);
    await Promise.all(turn.map((stream) => this.#serve(stream, now)));

    const streams = [...this.#streams.values()];
    const hasMore = streams.some((stream) => this.#nextOf(stream) < now);
    this.#setAlarm(hasMore ? this.dependencies.now() : this.#alarmFor(streams, now));
  }

  /** A failure is this stream's alone, and makes its senders wait. */
  async #serve(stream: Stream, now: number): Promise<void> {
    try {
      if ((stream.dueAt ?? NEVER) <= now) this.#close(stream);
      const waiting = this.#waiting.get(stream);
      if (waiting && waiting.at <= now) await this.#handOver(stream, now);
      else if (!waiting && stream.dueAt === undefined && this.#nextOf(stream) <= now) this.#erase(stream);
    } catch (error) {
      const { tenant, destination } = stream;
      logFault("aggregates_held_back", { tenant, destination, reason: messageOf(error) });
      const at = now + (this.dependencies.rules.has(destination) ? this.#beatMs : REMOVED_RETRY_MS);
      this.#waiting.set(stream, { at, failure: messageOf(error) });
      if (stream.dueAt !== undefined) stream.dueAt = Math.max(stream.dueAt, now + this.#beatMs);
    }
  }

  #close(stream: Stream): void {
    const moment = this.#momentOf(stream);
    const dueAt = (waitMs: number) => (waitMs === NEVER ? undefined : moment.now + waitMs);
    const live = this.#liveIds(stream);
    const waitMs = this.#load(stream).waitMs(moment, live);
    if (waitMs > 0 && waitMs < NEVER) {
      stream.dueAt = dueAt(waitMs);
      return;
    }
    const before = { ...stream };
    try {
      this.#change(stream, (rules, keep) => {
        rules.close(moment, live, keep);
        this.#save(stream, { dueAt: dueAt(rules.waitMs(moment, live)), figures: rules.figures() });
      });
    } catch (error) {
      Object.assign(stream, before);
      throw error;
    }
  }

  async #handOver(stream: Stream, now: number): Promise<void> {
    const { results } = this.#store;
    for (let turn = 0; ; turn++) {
      const { value: result } = results.read(stream.id).next();
      if (!result) return void this.#waiting.delete(stream);
      // It has waited less than all who were due at this ring.
      if (turn === RESULTS_PER_TURN) return void this.#waiting.set(stream, { at: now - 1 });
      await this.dependencies.handOver(stream, result.header, result.parts[0] as Uint8Array);
      results.remove(stream.id, result.end);
    }
  }

  #change(stream: Stream, work: (rules: RuleSet, keep: Keep) => void): void {
    const rules = this.#load(stream);
    // Out of the cache meanwhile: after a failure it is ahead of the disk, and after a success its size is new.
    this.dependencies.memory.delete(keyOf(stream));
    this.#store.sql.transaction(() =>
      work(rules, ({ plan, forced }, block) => {
        this.#store.results.append(stream.id, { plan, forced }, [block]);
        if (!this.#waiting.has(stream)) this.#waiting.set(stream, { at: this.#uptime.at - 1 });
      }),
    );
    this.#remember(stream, rules);
  }

  #load(stream: Stream): RuleSet {
    const cached = this.dependencies.memory.get(keyOf(stream));
    // The cache outlives an object, and what an earlier one left there may be ahead of the disk.
    if (cached?.stream === stream) return cached.rules;
    this.dependencies.memory.delete(keyOf(stream));
    return this.#remember(stream, new RuleSet(this.#store.log, stream.id, this.dependencies.bounds));
  }

  #remember(stream: Stream, rules: RuleSet): RuleSet {
    this.dependencies.memory.set(keyOf(stream), { stream, rules, bytes: rules.bytes });
    return rules;
  }

  #create({ tenant, destination }: StreamName, now: number): Stream {
    const stream = { id: ++this.#lastId, tenant, destination, heardAt: now, refusedMs: 0, figures: {} };
    this.#streams.set(keyOf(stream), stream);
    return stream;
  }

  #erase(stream: Stream): void {
    this.#store.erase(stream);
    this.#streams.delete(keyOf(stream));
    this.dependencies.memory.delete(keyOf(stream));
  }

  #save(stream: Stream, changes: Partial<Stream>): void {
    this.#store.save({ ...stream, ...changes });
    Object.assign(stream, changes);
  }

  #uptimeNow(): Moment {
    const now = this.dependencies.now();
    const uptime = this.#uptime;
    uptime.ms += Math.min(Math.max(0, now - uptime.at), 2 * this.#beatMs);
    uptime.at = now;
    return { now, uptime: uptime.ms };
  }

  #momentOf(stream: Stream): Moment {
    return { now: this.#uptime.at, uptime: this.#uptime.ms - this.#refusedMs(stream) };
  }

  #refusedMs({ refusedMs, refusal }: Stream): number {
    return refusedMs + (refusal ? Math.max(0, Math.min(this.#uptime.ms, refusal.until) - refusal.from) : 0);
  }

  #endRefusal(stream: Stream): void {
    Object.assign(stream, { refusedMs: this.#refusedMs(stream), refusal: undefined });
  }

  #rulesOf({ destination }: Stream): AggregationRule[] {
    return this.dependencies.rules.get(destination) ?? [];
  }

  #liveIds(stream: Stream): string[] {
    return [...this.#rulesOf(stream).map((rule) => planOf(rule).id), DELTA_PLAN.id];
  }

  /** When it next needs the alarm: to send windows, to hand results over, or else to be erased. */
  #nextOf(stream: Stream): number {
    const next = Math.min(stream.dueAt ?? NEVER, this.#waiting.get(stream)?.at ?? NEVER);
    return next < NEVER ? next : stream.heardAt + SILENT_KEPT_MS;
  }

  #alarmFor(streams: Iterable<Stream>, now: number): number {
    let next = NEVER;
    for (const stream of streams) {
      next = Math.min(next, this.#nextOf(stream), stream.dueAt === undefined ? NEVER : now + this.#beatMs);
    }
    return Math.max(next, now + Math.min(PROMPT_MS, this.#beatMs));
  }

  #setAlarm(at: number): void {
    if (at === this.#alarmAt || at === NEVER) return;
    this.#alarmAt = at;
    this.dependencies.setAlarm(at);
  }
}

function keyOf({ tenant, destination }: StreamName): string {
  return `${destination.length}:${destination}${tenant}`;
}
