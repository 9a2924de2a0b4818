// The six rules of docs/delivery.md, as checks on a simulated relay.
import type { Random } from "../../../scripts/rig/random.ts";
import type { RelayError } from "../../../src/model/error.ts";
import { addressOf } from "../../../src/queue/address.ts";
import { filteredUnits } from "../../../src/queue/books.ts";
import { idsOf, type Request, type Sample, type SimulatedRelay } from "./relay.ts";

type Rule =
  "a promise" | "order" | "isolation" | "accounting" | "at least once" | "push back" | "never asleep" | "idle";

const EVERY_LETTER = { after: 0, limit: 1000 };

export class Rules {
  /** The upstream refuses any request that holds one of these. */
  readonly poisoned = new Set<Sample>();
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
      const deserved = error.status === 413 || samples.some((sample) => this.poisoned.has(sample));
      this.#require("push back", this.reconfigured && deserved, `a sender got ${error.status}: ${error.message}`);
    }
    return error.status === 503;
  }

  /** Changes a stored checksum, which leaves the payload for the check to read. */
  damageAnEntry(random: Random): void {
    const holders = this.#relay.states().filter(({ waiting }) => waiting.count > 0);
    if (holders.length === 0) return;
    const { outbox } = random.pick(holders);
    const sql = this.#relay.platform.objects.get(`outbox/${outbox}`)?.sql;
    const entry = random.pick(sql?.query<{ id: number; key: string }>("SELECT id, key FROM entries") ?? []);
    sql?.query("UPDATE entries SET checksum = checksum + 1 WHERE id = ?", entry.id);
    for (const id of entry.key.split(",")) this.#damaged.add(Number(id));
  }

  checkRequest({ tenant, samples }: Request): void {
    const unmixed = samples.every((sample) => sample.tenant === tenant && sample.group === samples[0]?.group);
    this.#require("isolation", unmixed, "one request mixes tenants or replicas");
    const destination = this.#relay.platform.destinations.get("central");
    if (this.leasesMayBeLost || !destination) return;
    this.#require("isolation", this.#relay.inFlight.size <= destination.maxConcurrency, "max_concurrency is exceeded");
    this.#require("isolation", samples.length <= destination.send.units, "max_samples_per_send is exceeded");
  }

  checkBooks(): void {
    for (const books of this.#relay.states()) {
      const { accepted, delivered, waiting, dead, discarded } = books;
      const accounted = delivered + waiting.units + dead.units + discarded + filteredUnits(books);
      this.#require(
        "accounting",
        accepted === accounted,
        `${accepted} were accepted, and ${accounted} are accounted for`,
      );
      this.#require("push back", discarded + filteredUnits(books) === 0, "something was evicted");
    }
  }

  async checkDrained(heldTenant: string | undefined, withinMs: number): Promise<void> {
    const { time } = this.#relay;
    const isDrained = () =>
      this.#relay
        .states()
        .every(({ outbox, waiting }) => waiting.count === 0 || addressOf(outbox).tenant === heldTenant);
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
      this.#require("a promise", dead.has(sample.id), `sample ${sample.id} was acknowledged and is lost`);
      const deserved = this.poisoned.has(sample) || this.#damaged.has(sample.id);
      this.#require("a promise", deserved, `sample ${sample.id} is a dead letter for no fault of its own`);
    }
    this.#checkOrder([...arrived].filter((sample) => this.#acknowledged.has(sample) && !this.#damaged.has(sample.id)));
    this.#require("at least once", this.mayRepeat || arrived.size === arrivals.length, "a repeat has no cause");
    this.checkBooks();
    await this.#checkTotals(arrived.size);
    this.#throwIfBroken();
  }

  /** With its dead letters discarded, an idle relay has no alarm, no timer and nothing in R2. */
  async checkIdle(withinMs: number): Promise<void> {
    const { platform, time } = this.#relay;
    for (const { outbox } of this.#relay.states().filter(({ dead }) => dead.count > 0)) {
      await time.finish(platform.peersOf().outbox(outbox, (peer) => peer.settleDeadLetters("discard", EVERY_LETTER)));
    }
    await time.pass(withinMs);
    this.#require("idle", time.idle, "an alarm or a timer is still set");
    this.#require("idle", platform.r2.size === 0, `${platform.r2.size} objects are left in R2`);
    this.#throwIfBroken();
  }

  /** Each sender numbers its samples in the order in which they are acknowledged. */
  #checkOrder(firstArrivals: Sample[]): void {
    const latest = new Map<string, number>();
    for (const { id, tenant, group, series } of firstArrivals) {
      const key = [tenant, group, series].join();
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
    const stored = this.#relay.books();
    const shown = await time.finish(
      platform.peersOf().directory("central", (directory) => directory.totals("central")),
    );
    this.#require("accounting", JSON.stringify(shown) === JSON.stringify(stored), "the directory's totals are wrong");
    if (this.reconfigured) return;
    const { size } = this.#acknowledged;
    this.#require(
      "at least once",
      stored.accepted === size,
      `${size} were acknowledged, and ${stored.accepted} staged`,
    );
    const exact = this.#damaged.size > 0 || stored.delivered === arrived;
    this.#require("accounting", exact, `${arrived} arrived, and ${stored.delivered} are counted as delivered`);
  }

  async #deadSamples(): Promise<Set<number>> {
    const { platform, time } = this.#relay;
    const ids = new Set<number>();
    for (const { outbox } of this.#relay.states().filter(({ dead }) => dead.count > 0)) {
      const read = platform.peersOf().outbox(outbox, async (peer) => {
        return Promise.all((await peer.findDeadLetters(EVERY_LETTER)).map(({ id }) => peer.readDeadLetter(id)));
      });
      for (const letter of await time.finish(read)) {
        for (const id of letter?.payload ? idsOf(letter.payload.bytes) : []) ids.add(id);
      }
    }
    return ids;
  }

  #require(rule: Rule, holds: boolean, otherwise: string): void {
    if (!holds) this.#broken.push(`broke the rule "${rule}": ${otherwise}`);
  }

  #throwIfBroken(): void {
    if (this.#broken[0]) throw new Error(this.#broken[0]);
  }
}
