// The real outboxes, directories, staging and proxy path, between numbered samples and an upstream that is scripted.

import type { Payload, PayloadFormat } from "../../../src/model/payload.ts";
import { awaitBacklog } from "../../../src/queue/backlog-barrier.ts";
import { sumBooks } from "../../../src/queue/books.ts";
import { type Destination, suseTestDestination } from "../../../src/queue/destination.ts";
import { proxy } from "../../../src/queue/proxy.ts";
import type { Sender } from "../../../src/queue/sender.ts";
import { stage } from "../../../src/queue/stage.ts";
import type { OutboxState } from "../../../src/storage/outbox-state.ts";
import { type Life, Platform, unlessEnded } from "./platform.ts";

export interface Sample {
  id: number;
  tenant: string;
  /** The HA replica. */
  group: string;
  series: number;
  timeMs: number;
}

export interface Request {
  destination: string;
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
  delayMs?: number;
  /** Default: on a 2xx. */
  stores?: boolean;
}

export function destinationWith(changes: Partial<Destination> = {}): Destination {
  const send = { units: 10, bytes: 4096, decodedBytes: 8192 };
  const metrics = { name: "central", kind: "metrics", url: "http://upstream", rememberMs: 600_000 } as const;
  return { ...suseTestDestination, ...metrics, send, maxShards: 4, maxConcurrency: 32, flushAfterMs: 1000, ...changes };
}

export function idsOf(bytes: Uint8Array): number[] {
  return [...new Uint32Array(bytes.slice().buffer)];
}

export class SimulatedRelay {
  readonly platform: Platform;
  readonly samples: Sample[] = [];
  readonly requests: Request[] = [];
  readonly inFlight = new Set<Request>();
  /** What the upstream has stored, in order, repeats included. */
  readonly arrivals: Sample[] = [];
  halvings = 0;
  answer: (request: Request) => Reply = () => ({ status: 204 });

  constructor(seed: number, ...destinations: Destination[]) {
    this.platform = new Platform(seed, (destination, tenant, life) => this.#senderFor(destination, tenant, life));
    this.platform.deploy(destinations);
  }

  get time() {
    return this.platform.time;
  }

  newSample(fields: Partial<Sample> = {}): Sample {
    const sample = { id: this.samples.length, tenant: "a", group: "", series: 0, timeMs: this.time.now, ...fields };
    this.samples.push(sample);
    return sample;
  }

  /** One attempt of a sender. The samples have one tenant and group. */
  offer(samples: Sample[], name = "central", format: PayloadFormat = "remote-write-1"): Promise<unknown> {
    const { worker, destinations } = this.platform;
    const { tenant, group } = samples[0] as Sample;
    const destination = destinations.get(name) as Destination;
    const link = this.platform.linkOf(worker, destination, tenant);
    const peers = this.platform.peersOf(worker);
    const payloads = [{ ...this.#payloadOf(samples, format), key: String(samples.map(({ id }) => id)) }];
    const work =
      destination.mode === "staged"
        ? stage(peers, destination, link.sender, { tenant, group, payloads })
        : awaitBacklog(peers, link.clock, destination, tenant).then(() => proxy(link, payloads));
    return unlessEnded<unknown>(worker, work);
  }

  /** Stages `count` samples of different series, and returns once they are acknowledged. */
  async write(count: number, fields: Partial<Sample> = {}, destination?: string): Promise<Sample[]> {
    const samples = Array.from({ length: count }, (_, series) => this.newSample({ series, ...fields }));
    await this.time.finish(this.offer(samples, destination));
    return samples;
  }

  /** As stored, without waking anything. */
  states(): (OutboxState & { outbox: string })[] {
    return this.platform.outboxes().flatMap(({ name, sql }) => {
      if (sql.query("SELECT 1 FROM sqlite_master WHERE name = 'state'").length === 0) return [];
      return sql
        .query<{ json: string }>("SELECT json FROM state")
        .map(({ json }) => ({ ...JSON.parse(json), outbox: name }));
    });
  }

  books() {
    return sumBooks(this.states());
  }

  #payloadOf(samples: Sample[], format: PayloadFormat): Payload {
    const bytes = new Uint8Array(Uint32Array.from(samples, ({ id }) => id).buffer);
    const newestMs = Math.max(...samples.map(({ timeMs }) => timeMs));
    return { format, bytes, decodedBytes: bytes.length, units: samples.length, newestMs };
  }

  #samplesOf({ bytes }: Payload): Sample[] {
    return idsOf(bytes).map((id) => this.samples[id] as Sample);
  }

  #senderFor(destination: string, tenant: string, life: Life): Sender {
    const keep = (payload: Payload, wanted: (sample: Sample, index: number) => boolean) => {
      const samples = this.#samplesOf(payload).filter(wanted);
      return samples.length > 0 ? this.#payloadOf(samples, payload.format) : undefined;
    };
    return {
      merge: (payloads) =>
        this.#payloadOf(
          payloads.flatMap((one) => this.#samplesOf(one)),
          (payloads[0] as Payload).format,
        ),
      shard: (payload, shards) =>
        Array.from({ length: shards }, (_, shard) => keep(payload, ({ series }) => series % shards === shard)),
      halve: (payload) => {
        this.halvings++;
        const first = keep(payload, (_, index) => index < payload.units >> 1);
        const second = keep(payload, (_, index) => index >= payload.units >> 1);
        return first && second && [first, second];
      },
      dropOlderThan(payload, cutoffMs) {
        const recent = keep(payload, ({ timeMs }) => timeMs >= cutoffMs);
        return { payload: recent, dropped: payload.units - (recent?.units ?? 0) };
      },
      send: (payload, { fallBack }) => {
        const format = fallBack ? "remote-write-1" : payload.format;
        return this.#serve({ destination, tenant, format, samples: this.#samplesOf(payload), at: this.time.now, life });
      },
    };
  }

  /** A request that is on its way when its sender dies still arrives. */
  async #serve(request: Request) {
    if (request.life.over) return new Promise<never>(() => {});
    this.requests.push(request);
    this.inFlight.add(request);
    const { status, headers, delayMs = 10, stores = status >= 200 && status < 300 } = this.answer(request);
    const untilStored = this.platform.random.int(0, delayMs);
    await this.time.sleep(untilStored);
    if (stores) this.arrivals.push(...request.samples);
    await this.time.sleep(delayMs - untilStored);
    this.inFlight.delete(request);
    if (request.life.over) return new Promise<never>(() => {});
    return { status, headers: new Headers(headers), reason: `said ${status}`, sentAs: request.format };
  }
}
