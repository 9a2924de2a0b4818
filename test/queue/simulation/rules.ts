// The six rules of docs/delivery.md, as checks on a simulated relay.
import type { Random } from "../../../scripts/rig/random.ts";
import type { RelayError } from "../../../src/model/error.ts";
import { filteredUnits, sumCounters } from "../../../src/storage/outbox/state.ts";
import { idsOf, type Request, type Sample, type SimulatedRelay } from "./relay.ts";

type Rule =
  "a promise" | "order" | "isolation" | "accounting" | "at least once" | "push back" | "never asleep" | "idle";

const EVERY_LETTER = { after: { queue: 0, id: 0 }, limit: 1000 };

export class Rules {
  /** The backend refuses these. */
  readonly poisoned = new Set<Sample>();
  /** Those in requests of which the backend kept a part. */
  readonly partlyRefused = new Set<Sample>();
  mayRepeat = false;
  leasesMayBeLost = false;
  reconfigured = false;
  readonly #relay: SimulatedRelay;
  readonly #acknowledged = new Set<Sample>();
  readonly #damaged = new Set<number>();
  /** Kept for the end, since the relay would catch an error thrown from inside a send. */
  readonly #broken: string[] = [];

  constructor(relay: SimulatedRelay) {
    this.#relay = relay;
  }

  acknowledge(samples: Sample[]): void {
    for (const sample of samples) this.#acknowledged.add(sample);
  }

  isRetryable(error: RelayError, samples: Sample[]): boolean {
    if (error.status === 503) this.#require("push back", "retry-after" in error.headers, "a 503 has no Retry-After");
    else {
      const deserved =
        error.status === 413 || samples.some((one) => this.poisoned.has(one) || this.#relay.arrivals.includes(one));
      this.#require("push back", this.reconfigured && deserved, `a sender got ${error.status}: ${error.message}`);
    }
    return error.status === 503;
  }

  /** Changes a stored checksum, which leaves the payload for the check to read. */
  damageAnEntry(random: Random): void {
    const holders = this.#relay.queues().filter(({ waiting }) => waiting.count > 0);
    if (holders.length === 0) return;
    const { sql } = this.#relay.platform.objectOf("OUTBOX", random.pick(holders).outbox);
    const entry = random.pick(sql.query<{ id: number; key: string }>("SELECT id, key FROM entries"));
    sql.query("UPDATE entries SET checksum = checksum + 1 WHERE id = ?", entry.id);
    for (const id of entry.key.split(",")) this.#damaged.add(Number(id));
  }

  checkRequest({ destination: name, tenant, samples }: Request): void {
    const unmixed = samples.every((sample) => sample.tenant === tenant && sample.group === samples[0]?.group);
    this.#require("isolation", unmixed, "one request mixes tenants or replicas");
    const destination = this.#relay.platform.isolates[0]?.destinations.get("central");
    if (this.leasesMayBeLost || !destination) return;
    const inFlight = [...this.#relay.inFlight].filter((request) => request.destination === name);
    this.#require("isolation", inFlight.length <= destination.maxConcurrency, "max_concurrency is exceeded");
    this.#require("isolation", samples.length <= destination.send.units, "max_samples_per_send is exceeded");
  }

  checkCounters(): void {
    for (const counters of this.#relay.queues()) {
      const { accepted, delivered, waiting, dead, discarded } = counters;
      const evicted = filteredUnits(counters) - (counters.filtered.refused_by_backend ?? 0);
      const accounted = delivered + waiting.units + dead.units + discarded + filteredUnits(counters);
      this.#require(
        "accounting",
        accepted === accounted,
        `${accepted} were accepted, and ${accounted} are accounted for`,
      );
      this.#require("push back", discarded + evicted === 0, "something was evicted");
    }
  }

  async checkDrained(heldTenant: string | undefined, withinMs: number): Promise<void> {
    const { time } = this.#relay;
    const isDrained = () =>
      this.#relay.queues().every(({ tenant, waiting }) => waiting.count === 0 || tenant === heldTenant);
    for (let waited = 0; waited < withinMs && !isDrained(); waited += 2000) await time.pass(2000);
    this.#require(heldTenant ? "isolation" : "never asleep", isDrained(), "a backlog is not draining");
    this.#throwIfBroken();
  }

  async checkOutcome(): Promise<void> {
    const { arrivals } = this.#relay;
    const arrived = new Set(arrivals);
    const dead = await this.#deadSamples();
    for (const sample of this.#acknowledged) {
      if (arrived.has(sample)) continue;
      // A partly refused request is kept only if that can be done at once.
      if (this.poisoned.has(sample) && this.mayRepeat && this.partlyRefused.has(sample)) continue;
      this.#require("a promise", dead.has(sample.id), `sample ${sample.id} was acknowledged and is lost`);
      const deserved = this.poisoned.has(sample) || this.#damaged.has(sample.id);
      this.#require("a promise", deserved, `sample ${sample.id} is a dead letter for no fault of its own`);
    }
    this.#checkOrder([...arrived].filter((sample) => this.#acknowledged.has(sample) && !this.#damaged.has(sample.id)));
    this.#require("at least once", this.mayRepeat || arrived.size === arrivals.length, "a repeat has no cause");
    this.checkCounters();
    await this.#checkTotals(arrived.size);
    this.#throwIfBroken();
  }

  /** With its dead letters discarded, an idle relay has no alarm, no timer and nothing in R2. */
  async checkIdle(withinMs: number): Promise<void> {
    const { platform, time } = this.#relay;
    for (const outbox of this.#keepingLetters()) {
      await this.#relay.ask((peer) => peer.settleDeadLetters("discard", EVERY_LETTER), outbox);
    }
    await time.pass(withinMs);
    this.#require("idle", time.idle, "an alarm or a timer is still set");
    this.#require("idle", platform.r2.size === 0, `${platform.r2.size} objects are left in R2`);
    this.#throwIfBroken();
  }

  /** Each sender numbers its samples in the order in which they are acknowledged. */
  #checkOrder(firstArrivals: Sample[]): void {
    const latest = new Map<string, number>();
    for (const { id, tenant, group, metric, series } of firstArrivals) {
      const key = [tenant, group, metric, series].join();
      this.#require(
        "order",
        id > (latest.get(key) ?? -1),
        `sample ${id} arrived after ${latest.get(key)} of its series`,
      );
      latest.set(key, id);
    }
  }

  async #checkTotals(arrived: number): Promise<void> {
    const { platform, time } = this.#relay;
    const stored = this.#relay.counters();
    const peers = platform.peersOf();
    const outboxes = (await time.finish(peers.directory().survey())).flatMap((destination) => destination.outboxes);
    const shown = sumCounters(await time.finish(Promise.all(outboxes.map((outbox) => peers.outbox(outbox).totals()))));
    this.#require("accounting", JSON.stringify(shown) === JSON.stringify(stored), "the totals shown are wrong");
    if (this.reconfigured) return;
    const { size } = this.#acknowledged;
    this.#require(
      "at least once",
      stored.accepted === size,
      `${size} were acknowledged, and ${stored.accepted} staged`,
    );
    // A backend that is sent again what it has may refuse it, which then does not count as delivered.
    const repeated = this.mayRepeat ? stored.dead.units + filteredUnits(stored) : 0;
    const exact =
      this.#damaged.size > 0 ||
      (stored.delivered - stored.unconfirmed <= arrived && arrived <= stored.delivered + repeated);
    this.#require("accounting", exact, `${arrived} arrived, and ${stored.delivered} are counted as delivered`);
  }

  #keepingLetters(): Set<string> {
    return new Set(
      this.#relay.queues().flatMap(({ outbox, dead, partial }) => (dead.count + partial.count > 0 ? outbox : [])),
    );
  }

  /** In dead letters, or in partly refused requests that are kept. */
  async #deadSamples(): Promise<Set<number>> {
    const ids = new Set<number>();
    for (const outbox of this.#keepingLetters()) {
      const readAll = async (peer) =>
        Promise.all(
          (await peer.find("dead_letters", EVERY_LETTER)).map(({ place }) => peer.read("dead_letters", place)),
        );
      for (const letter of await this.#relay.ask(readAll, outbox)) {
        for (const id of letter?.payload ? idsOf(letter.payload.bytes) : []) ids.add(id);
      }
    }
    return ids;
  }

  #require(rule: Rule, holds: boolean, otherwise: string): void {
    if (!holds) this.#broken.push(`broke the rule "${rule}": ${otherwise}`);
  }

  #throwIfBroken(): void {
    const [violation] = this.#relay.platform.violations;
    if (violation) throw new Error(`broke a limit of Cloudflare: ${violation}`);
    if (this.#broken[0]) throw new Error(this.#broken[0]);
  }
}
