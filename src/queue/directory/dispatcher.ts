import { NEVER } from "../clock.ts";
import { type Destination, turnLeaseMs } from "../destination.ts";
import type { OutboxReport, Prompt, Turn } from "../protocol.ts";
import type { Surroundings } from "../surroundings.ts";
import { CatchUp, type Ranking } from "./catch-up.ts";
import type { Listings } from "./listings.ts";
import { Turns } from "./turns.ts";

/** While any outbox sends or waits, a timer also keeps the object, and so its leases, in memory. */
const TICK_MS = 1000;
const HURRIED_PER_TICK = 8;

/** Gives a destination's outboxes their turns, within `max_concurrency`. */
export class Dispatcher {
  readonly catchUp = new CatchUp();
  readonly turns = new Turns();
  paused: boolean;
  readonly #destination: Destination | undefined;
  readonly #listings: Listings;
  readonly #world: Surroundings;
  /** Resolves to whether the outbox answered. */
  readonly #prompt: (outbox: string, prompt: Prompt) => Promise<boolean>;
  #cancelTick: (() => void) | undefined;
  #hurriedAt = 0;

  constructor(
    name: string,
    listings: Listings,
    world: Surroundings,
    prompt: (outbox: string, prompt: Prompt) => Promise<boolean>,
  ) {
    this.#destination = world.destinations.get(name);
    this.#listings = listings;
    this.#world = world;
    this.#prompt = prompt;
    this.paused = listings.store.setting("paused") === 1;
    for (const report of listings.all()) this.catchUp.note(report);
  }

  /** Ends an outbox's turn, and gives it another if it asks for slots and may have them now. */
  serve(outbox: string, slots: number): Turn | undefined {
    if (this.paused) this.turns.ask(outbox, 0);
    this.turns.ask(outbox, slots);
    this.dispatch(outbox);
    return this.#destination && this.turns.take(outbox, this.#world.clock.now() + turnLeaseMs(this.#destination));
  }

  /** Offers the free slots to those in line. All but the one that is `present` are prompted to come for them. */
  dispatch(present?: string): void {
    const now = this.#world.clock.now();
    let free = this.turns.freeSlots(this.#destination?.maxConcurrency ?? 0, now);
    if (free > 0 && !this.paused) {
      const { admitted, toHurry } = this.#rank(now);
      for (const { outbox, horizonMs } of admitted) {
        if (free === 0) break;
        free -= this.turns.offer(outbox, free, horizonMs, now);
        if (outbox !== present) void this.#prompt(outbox, "look");
      }
      this.#hurry(toHurry, now);
    }
    this.#keepTicking();
  }

  #rank(now: number): Ranking {
    const { askers } = this.turns;
    const reports = () => askers.flatMap((outbox): OutboxReport | [] => this.#listings.get(outbox) ?? []);
    if (askers.length > 0 && this.#destination?.kind === "metrics" && this.catchUp.isBehind(now)) {
      return this.catchUp.rank(reports(), this.#listings.all(), now);
    }
    const first = askers.slice(0, this.#destination?.maxConcurrency);
    return { admitted: first.map((outbox) => ({ outbox, horizonMs: NEVER })), toHurry: [] };
  }

  #hurry(outboxes: string[], now: number): void {
    if (outboxes.length === 0 || now - this.#hurriedAt < TICK_MS) return;
    this.#hurriedAt = now;
    const sending = new Set(this.turns.holders);
    for (const outbox of outboxes.filter((name) => !sending.has(name)).slice(0, HURRIED_PER_TICK)) {
      void this.#prompt(outbox, "hurry").then((answered) => answered || this.catchUp.excuse(outbox));
    }
  }

  #keepTicking(): void {
    const busy = this.turns.holders.length > 0 || (!this.paused && this.#destination && this.turns.askers.length > 0);
    if (busy) {
      this.#cancelTick ??= this.#world.clock.after(TICK_MS, () => {
        this.#cancelTick = undefined;
        this.dispatch();
      });
    } else {
      this.#cancelTick?.();
      this.#cancelTick = undefined;
    }
  }
}
