// One seeded schedule of senders, crashes, storage errors, configuration changes and upstream answers.
import { BACKENDS, Backend } from "../../../scripts/rig/backends.ts";
import type { Random } from "../../../scripts/rig/random.ts";
import { RelayError } from "../../../src/model/error.ts";
import type { PayloadFormat } from "../../../src/model/payload.ts";
import type { Destination } from "../../../src/queue/destination.ts";
import { MODES } from "./platform.ts";
import { BUNDLES, dividedAmong, type Reply, type Request, replyOf, type Sample, SimulatedRelay } from "./relay.ts";
import { Rules } from "./rules.ts";

const HOUR = 3_600_000;
const TENANTS = [..."abcdefghijkl"];

const MISBEHAVIOURS: Reply[] = [
  ...[500, 503, 408, 429, 401, 402, 403, 404, 405, 302, 0].map((status) => ({ status })),
  { status: 429, headers: { "retry-after": "20" } },
  { status: 0, delayMs: 30_000 },
];

/** Throws an error that names the rule, if one is broken. `uplink` adds backends, a standby and a limit on bytes. */
export async function runSchedule(seed: number, uplink = false): Promise<void> {
  const schedule = new Schedule(seed, uplink);
  try {
    await schedule.run();
  } catch (error) {
    throw new Error(`seed ${seed}: ${(error as Error).message}`, { cause: error });
  } finally {
    schedule.relay.platform.close();
  }
}

class Schedule {
  readonly relay: SimulatedRelay;
  readonly #rules: Rules;
  readonly #random: Random;
  readonly #bundles: boolean;
  readonly #uplink: boolean;
  readonly #upstream: { failureRate: number; losesAnswers: boolean; maxSamples: number; knowsVersion2: boolean };
  readonly #backend: Backend;
  #stormy = true;
  #heldTenant: string | undefined;

  constructor(seed: number, uplink: boolean) {
    this.relay = new SimulatedRelay(seed, MODES[seed % MODES.length]);
    this.#rules = new Rules(this.relay);
    const { platform } = this.relay;
    const random = platform.random;
    this.#random = random;
    this.#bundles = !uplink && random.chance(0.25);
    this.#uplink = uplink;
    this.#upstream = {
      failureRate: random.pick([0, 0.1, 0.4]),
      losesAnswers: random.chance(0.4),
      maxSamples: random.pick([3, 1000, 1000]),
      knowsVersion2: random.chance(0.5),
    };
    const isTooOld = ({ sample }) => this.#rules.poisoned.has(sample);
    this.#backend = new Backend(this.#bundles ? "victoriametrics" : random.pick(BACKENDS), { isTooOld });
    this.relay.jitterMs = random.pick([2, 20, 300]);
    // Few outboxes, so that tenants share them.
    platform.home = { ...platform.home, outboxes: Math.min(platform.home.outboxes, 3) };
    platform.hasR2 = random.chance(0.5);
    if (random.chance(0.4)) platform.faults = { sql: random.pick([0, 0.01]), r2: 0.1, call: random.pick([0, 0.05]) };
    this.#rules.mayRepeat = this.#upstream.losesAnswers || platform.faults.r2 > 0;
    this.#rules.leasesMayBeLost = platform.faults.r2 > 0;
    platform.deploy(this.#newDestinations("staged"));
    this.relay.answer = (request) => this.#answer(request);
  }

  async run(): Promise<void> {
    const { time, platform } = this.relay;
    const tenants = TENANTS.slice(0, this.#random.pick([1, 1, 2, 3, 3, 6, TENANTS.length]));
    const replicas = this.#random.pick([[""], ["", "second"]]);
    const senders = Promise.all(tenants.flatMap((tenant) => replicas.map((group) => this.#send(tenant, group))));
    const trouble = Promise.all(this.#random.list(0, 4, () => this.#makeTrouble()));
    await time.finish(trouble);
    await time.pass(this.#random.int(0, 5000));

    this.#stormy = false;
    platform.faults = { sql: 0, r2: 0, call: 0 };
    await time.finish(senders);
    this.#rules.checkCounters();
    if (this.#random.chance(0.3)) this.#crash(() => platform.crashAll());

    // From here on nothing prompts the outboxes but their own alarms.
    this.#heldTenant = this.#random.pick([undefined, "a"]);
    await this.#rules.checkDrained(this.#heldTenant, HOUR / 4);
    this.#heldTenant = undefined;
    await this.#rules.checkDrained(undefined, HOUR / 4);
    await this.#rules.checkOutcome();
    await this.#rules.checkIdle(HOUR);
  }

  #newDestinations(mode: Destination["mode"]): Destination[] {
    const random = this.#random;
    const shape = this.#bundles
      ? BUNDLES
      : { partitions: random.pick([1, 1, 2, 3]), maxShards: random.pick([1, 2, 4]) };
    const settings = {
      ...shape,
      mode,
      maxConcurrency: random.pick([1, 3, 32]),
      send: { units: random.pick([2, 5, 20]), bytes: 4096, decodedBytes: 8192 },
      flushAfterMs: random.pick([0, 1000]),
      maxBytes: random.pick([120, 1e6, 1e6]),
    };
    if (!this.#uplink) return dividedAmong("", settings);
    const uplink = {
      standbyAfterMs: random.chance(0.3) ? 500 : undefined,
      bytesPerSecond: random.chance(0.3) ? 200 : undefined,
    };
    const backends = random.pick(["", "ab", "ab", "abc", "bc"]);
    return dividedAmong(backends, { ...settings, ...uplink }, random.chance(0.2) ? ["metric"] : undefined);
  }

  /** Like Prometheus: one request at a time, repeated until it is taken or refused for good. */
  async #send(tenant: string, group: string): Promise<void> {
    const random = this.#random;
    const { time } = this.relay;
    let timeMs = time.now - random.pick([0, 3 * HOUR]);
    for (let requests = random.int(2, 6); requests > 0; requests--) {
      timeMs = Math.min(time.now, timeMs + random.int(1, HOUR / 4));
      const newSample = () =>
        this.relay.newSample({ tenant, group, metric: random.int(0, 2), series: random.int(0, 2), timeMs });
      const samples = random.list(1, this.#bundles ? 1 : 6, newSample);
      for (const sample of samples) if (random.chance(0.02)) this.#rules.poisoned.add(sample);
      const format = this.#bundles
        ? "suse-bundles"
        : random.pick(["remote-write-1", "remote-write-1", "remote-write-2"] as const);
      await this.#sendUntilAnswered(samples, format);
      if (random.chance(0.1)) await this.#sendUntilAnswered(samples, format);
      await time.sleep(random.pick([0, 0, 30, 1500]));
    }
  }

  async #sendUntilAnswered(samples: Sample[], format: PayloadFormat): Promise<void> {
    for (let wait = 50; ; wait = Math.min(2 * wait, 10_000)) {
      try {
        // A proxied sender gets 400 for a partial write.
        const outcome = await this.relay.offer(samples, "central", format);
        return outcome?.verdict === "partial" ? undefined : this.#rules.acknowledge(samples);
      } catch (error) {
        if (error instanceof RelayError && !this.#rules.isRetryable(error, samples)) return;
      }
      await this.relay.time.sleep(wait);
    }
  }

  #answer(request: Request): Reply {
    const random = this.#random;
    const { failureRate, losesAnswers, maxSamples, knowsVersion2 } = this.#upstream;
    this.#rules.checkRequest(request);
    const delayMs = random.pick([2, 20, 300]);
    const refusal = (status: number) => ({ status, delayMs, stores: [] });
    if (request.tenant === this.#heldTenant) return refusal(403);
    if (this.#stormy && random.chance(failureRate)) return random.pick(MISBEHAVIOURS);
    if (request.format === "remote-write-2" && !knowsVersion2) return refusal(random.pick([415, 406, 400, 204]));
    if (request.samples.length > maxSamples) return refusal(413);
    if (this.#bundles && request.samples.some((sample) => this.#rules.poisoned.has(sample))) return refusal(400);
    const reply = { ...replyOf(this.#backend, request), delayMs };
    const isPartial =
      reply.status >= 400 && (this.#backend.kind !== "prometheus" || request.format === "remote-write-2");
    if (isPartial) for (const sample of request.samples) this.#rules.partlyRefused.add(sample);
    return this.#stormy && losesAnswers && random.chance(0.2) ? { status: 0, delayMs, stores: reply.stores } : reply;
  }

  async #makeTrouble(): Promise<void> {
    const random = this.#random;
    const { platform, time } = this.relay;
    await time.sleep(random.int(0, random.pick([100, 1500, 5000])));
    const objects = [...platform.objects.values()];
    if (this.#uplink && random.chance(0.3)) this.#reconfigure();
    await random.pick([
      () => this.#crash(() => platform.crashAll()),
      () => objects.length > 0 && this.#crash(() => platform.crash(random.pick(objects))),
      () => this.#reconfigure(),
      () => this.#rules.damageAnEntry(random),
      () => this.#pauseAWhile(),
    ])();
    this.#rules.checkCounters();
  }

  #crash(crash: () => void): void {
    this.#rules.mayRepeat = true;
    this.#rules.leasesMayBeLost = true;
    crash();
  }

  #reconfigure(): void {
    const mode = !this.#bundles && this.#random.chance(0.3) ? "proxy" : "staged";
    this.#rules.reconfigured = true;
    this.#crash(() => this.relay.platform.deploy(this.#newDestinations(mode)));
  }

  async #pauseAWhile(): Promise<void> {
    const tenant = this.#random.pick(["", "a"]);
    for (const paused of [true, false]) {
      const ask = () => this.relay.platform.peersOf().directory().setPaused("central", tenant, paused);
      while ((await Promise.allSettled([ask()]))[0].status === "rejected");
      await this.relay.time.sleep(this.#random.int(0, 2000));
    }
  }
}
