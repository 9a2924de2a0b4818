// The real outboxes, directory, staging and proxy path, between numbered samples and a backend that is scripted.
import type { Backend } from "../../../scripts/rig/backends.ts";
import { Random } from "../../../scripts/rig/random.ts";
import { sendWithStandby } from "../../../src/exporters/failover.ts";
import { type Link, post } from "../../../src/exporters/post.ts";
import type { Policy } from "../../../src/exporters/verdict.ts";
import { allOrWorst } from "../../../src/model/error.ts";
import type { Payload, PayloadFormat } from "../../../src/model/payload.ts";
import { outboxOf } from "../../../src/queue/address.ts";
import { divideAmongBackends } from "../../../src/queue/backends.ts";
import { type Destination, suseTestDestination, withBackends } from "../../../src/queue/destination.ts";
import type { Exporter, SendOptions } from "../../../src/queue/exporter.ts";
import { Store } from "../../../src/queue/outbox/store.ts";
import { proxy } from "../../../src/queue/proxy.ts";
import { offerAlone, stage } from "../../../src/queue/stage.ts";
import { sumCounters } from "../../../src/storage/outbox/state.ts";
import { type Life, type Mode, Platform, unlessEnded } from "./platform.ts";

export interface Sample {
  id: number;
  tenant: string;
  /** The HA replica. */
  group: string;
  metric: number;
  series: number;
  timeMs: number;
}

export interface Request {
  /** Or the backend. */
  destination: string;
  toStandby?: boolean;
  tenant: string;
  format: PayloadFormat;
  samples: Sample[];
  at: number;
  /** Of the object that sent it. */
  life: Life;
}

export interface Reply {
  status: number;
  headers?: Record<string, string>;
  body?: string;
  delayMs?: number;
  /** Default: all of them, on a 2xx. */
  stores?: Sample[];
}

export function destinationWith(changes: Partial<Destination> = {}): Destination {
  const send = { units: 10, bytes: 4096, decodedBytes: 8192 };
  const metrics = { name: "central", kind: "metrics", url: "http://upstream", ordered: true, cold: false } as const;
  const queue = { send, maxShards: 4, maxConcurrency: 32, flushAfterMs: 1000, rememberMs: 600_000 };
  return { ...suseTestDestination, ...metrics, ...queue, ...changes };
}

/** A destination and its backends, each named by a letter. */
export function dividedAmong(names: string, changes: Partial<Destination> = {}, shard_by?: string[]): Destination[] {
  const backends = names ? [...names].map((name) => ({ name, url: `http://${name}` })) : undefined;
  return withBackends(destinationWith(changes), { backends, shard_by });
}

/** Rendezvous hashing of its own, since the queue may rely on nothing else about the exporter's. */
function backendOf({ metric, series }: Sample, { backends, by }): string {
  const scoreOf = (name: string) => new Random(((by ? 0 : series + 1) * 64 + metric) * 128 + name.charCodeAt(0)).next();
  return backends.reduce((a, b) => (scoreOf(b) > scoreOf(a) ? b : a));
}

export const BUNDLES = { kind: "suse", ordered: false, cold: true, partitions: 1, maxShards: 1 } as const;

export const SAMPLE_BYTES = Uint32Array.BYTES_PER_ELEMENT;

export function idsOf(bytes: Uint8Array): number[] {
  return [...new Uint32Array(bytes.slice().buffer)];
}

/** The answer of a backend's model. A sample's number is its timestamp, so each series rises. */
export function replyOf(backend: Backend, { tenant, format, samples }: Request): Reply {
  const points = samples.map((sample) => {
    const { id, group, metric, series } = sample;
    return { name: `m${metric}`, series: [tenant, group, metric, series].join(), timestamp: id, value: id, sample };
  });
  const { stored, ...reply } = backend.write(tenant, format === "remote-write-2" ? 2 : 1, points);
  return { ...reply, stores: stored.map(({ sample }) => sample) };
}

export class SimulatedRelay {
  readonly platform: Platform;
  readonly samples: Sample[] = [];
  readonly requests: Request[] = [];
  readonly inFlight = new Set<Request>();
  /** What the backend has stored, in order, repeats included. */
  readonly arrivals: Sample[] = [];
  halvings = 0;
  policy: Policy = { partialWrites: "auto", retryOn429: true };
  jitterMs = 0;
  answer: (request: Request) => Reply = () => ({ status: 204 });

  constructor(seed: number, mode: Mode, ...destinations: Destination[]) {
    this.platform = new Platform(seed, mode, (destination, tenant, life) =>
      this.#exporterFor(destination, tenant, life),
    );
    this.platform.deploy(destinations);
  }

  get time() {
    return this.platform.time;
  }

  newSample(fields: Partial<Sample> = {}): Sample {
    const sample = {
      id: this.samples.length,
      tenant: "a",
      group: "",
      metric: 0,
      series: 0,
      timeMs: this.time.now,
      ...fields,
    };
    this.samples.push(sample);
    return sample;
  }

  /** One attempt of a sender, through any isolate. The samples have one tenant and group. */
  offer(samples: Sample[], name = "central", format: PayloadFormat = "remote-write-1"): Promise<unknown> {
    const { platform } = this;
    const { worker, destinations } = platform.random.pick(platform.isolates.filter(({ isOld }) => !isOld));
    const { tenant, group } = samples[0] as Sample;
    const destination = destinations.get(name) as Destination;
    const exporter = this.#exporterFor(destination, tenant, worker);
    const peers = platform.peersOf(worker);
    const offerTo = (outbox, offer) => offerAlone(peers, outbox, offer);
    const dependencies = { peers, offerTo, clock: platform.clockOf(worker), home: platform.home };
    const payloads = [{ ...this.payloadOf(samples, format), key: String(samples.map(({ id }) => id)) }];
    const send = destination.mode === "staged" ? stage : proxy;
    const request = { tenant, group, payloads };
    const parts = destination.backends ? divideAmongBackends(destination, exporter, request) : [[destination, request]];
    const sending = allOrWorst(parts.map(([to, part]) => send(dependencies, to, exporter, part)));
    const worst = sending.then((outcomes) => outcomes.find((one) => one?.verdict === "partial") ?? outcomes[0]);
    return unlessEnded<unknown>(worker, worst);
  }

  /** Stages `count` samples of different series, and returns once they are acknowledged. */
  async write(count: number, fields: Partial<Sample> = {}, destination?: string): Promise<Sample[]> {
    const samples = Array.from({ length: count }, (_, series) => this.newSample({ series, ...fields }));
    await this.time.finish(this.offer(samples, destination));
    return samples;
  }

  /** The outbox of a tenant's first partition. */
  outboxOf(tenant = "a", destination = "central"): string {
    return outboxOf(destination, { tenant, partition: 0, partitions: 1 }, this.platform.home.outboxes);
  }

  /** Makes a call to an outbox, and lets time pass until it is answered. */
  ask(call, outbox = this.outboxOf()) {
    return this.time.finish(call(this.platform.peersOf().outbox(outbox)));
  }

  setPaused(paused: boolean, tenant = "") {
    return this.time.finish(this.platform.peersOf().directory().setPaused("central", tenant, paused));
  }

  /** Every queue as an outbox would find it after a crash, without waking anything. */
  queues() {
    return this.platform.outboxes().flatMap(({ name, sql }) => {
      if (sql.query("SELECT 1 FROM sqlite_master WHERE name = 'queues'").length === 0) return [];
      const store = new Store(sql, undefined, this.platform.clockOf({ over: true }), 0);
      return store.ofTenant(undefined).map(({ tenant, state }) => ({ ...state, tenant, outbox: name }));
    });
  }

  counters() {
    return sumCounters(this.queues());
  }

  payloadOf(samples: Sample[], format: PayloadFormat = "remote-write-1"): Payload {
    const bytes = new Uint8Array(Uint32Array.from(samples, ({ id }) => id).buffer);
    const newestMs = Math.max(...samples.map(({ timeMs }) => timeMs));
    return { format, bytes, decodedBytes: bytes.length, units: samples.length, newestMs };
  }

  #samplesOf({ bytes }: Payload): Sample[] {
    return idsOf(bytes).map((id) => this.samples[id] as Sample);
  }

  #exporterFor(destination: Destination, tenant: string, life: Life): Exporter {
    const keep = (payload: Payload, wanted: (sample: Sample, index: number) => boolean) => {
      const samples = this.#samplesOf(payload).filter(wanted);
      return samples.length > 0 ? this.payloadOf(samples, payload.format) : undefined;
    };
    const keysOf = ({ metric, series }: Sample) => ({ name: metric, series: 2 ** 40 + metric * 2 ** 20 + series });
    return {
      merge: (payloads) =>
        this.payloadOf(
          payloads.flatMap((one) => this.#samplesOf(one)),
          payloads[0].format,
        ),
      halve: (payload) => {
        this.halvings++;
        const first = keep(payload, (_, index) => index < payload.units >> 1);
        const second = keep(payload, (_, index) => index >= payload.units >> 1);
        return first && second && [first, second];
      },
      series: destination.ordered
        ? {
            shard: (payload, shards) =>
              Array.from({ length: shards }, (_, shard) => keep(payload, ({ series }) => series % shards === shard)),
            route: (payload, layout) =>
              layout.backends.map((name) => keep(payload, (one) => backendOf(one, layout) === name)),
            keysOf: (payload) => this.#samplesOf(payload).map(keysOf),
            partition: (payload, test) =>
              [true, false].map((side) => keep(payload, (one) => test(keysOf(one)) === side)),
          }
        : undefined,
      filter: (payload, filtered) => {
        const recent = destination.ageLimitMs
          ? keep(payload, ({ timeMs }) => timeMs >= this.time.now - destination.ageLimitMs)
          : payload;
        filtered.sample_age_limit = payload.units - (recent?.units ?? 0);
        return recent;
      },
      send: (payload, options) => {
        const to = options.backend ?? this.platform.isolates[0].destinations.get(destination.backendOf) ?? destination;
        const through = (toStandby: boolean) =>
          post(this.#linkTo(to, toStandby, tenant, life, options), payload, options);
        if (!to.standbyAfterMs) return through(false);
        const dependencies = { peers: this.platform.peersOf(life), clock: this.platform.clockOf(life), log() {} };
        const { requestEmpty } = this.#linkTo(to, false, tenant, life, options);
        return sendWithStandby(dependencies, to, {
          first: () => through(false),
          standby: () => through(true),
          firstAnswers: async () => (await requestEmpty({ sent: { format: "remote-write-1" } })).status !== 0,
        });
      },
    };
  }

  #linkTo(destination: Destination, toStandby: boolean, tenant: string, life: Life, { onRequest }: SendOptions): Link {
    const serve = (format: PayloadFormat, samples: Sample[]) => {
      onRequest?.(SAMPLE_BYTES * samples.length);
      return this.#serve({
        destination: destination.name,
        toStandby,
        tenant,
        format,
        samples,
        at: this.time.now,
        life,
      });
    };
    return {
      ...{ destination, tenant, policy: this.policy, clock: this.platform.clockOf(life), observe() {} },
      request: (payload, { fallBack }) => serve(fallBack ? "remote-write-1" : payload.format, this.#samplesOf(payload)),
      requestEmpty: destination.ordered ? ({ sent }) => serve(sent.format, []) : undefined,
    };
  }

  /** A request that is on its way when its sender dies still arrives. */
  async #serve(request: Request) {
    if (request.life.over) return new Promise<never>(() => {});
    const disconnect = this.platform.connect(request.life);
    this.requests.push(request);
    this.inFlight.add(request);
    // Requests that are in flight together may overtake each other.
    await this.time.sleep(this.platform.random.int(0, this.jitterMs));
    const { status, headers, body = `said ${status}`, delayMs = 10, stores } = this.answer(request);
    this.arrivals.push(...(stores ?? (status >= 200 && status < 300 ? request.samples : [])));
    await this.time.sleep(delayMs);
    this.inFlight.delete(request);
    disconnect();
    if (request.life.over) return new Promise<never>(() => {});
    return {
      status,
      headers: new Headers(headers),
      reason: body,
      sent: { format: request.format, units: request.samples.length },
    };
  }
}
