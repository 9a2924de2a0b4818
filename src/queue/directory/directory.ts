import { messageOf } from "../../model/error.ts";
import type { Books } from "../../storage/outbox-state.ts";
import type { Sql } from "../../storage/sql.ts";
import { addressOf, areSiblings } from "../address.ts";
import { sumBooks } from "../books.ts";
import type { OutboxReport, Prompt, Survey, TurnAnswer } from "../protocol.ts";
import type { Surroundings } from "../surroundings.ts";
import { Dispatcher } from "./dispatcher.ts";
import { Listings } from "./listings.ts";

/** Outboxes asked for news by one survey. The rest are shown as of their last turn. */
const ASKED_PER_SURVEY = 64;
const ROUSED_AT_ONCE = 256;
/** An outbox visits twice a turn, and an object can serve about 1,000 calls a second: this keeps it to half. */
const PACE_MS_PER_OUTBOX = 4;
const PACE_STEP_MS = 1000;

/** Knows every outbox of one destination. */
export class DirectoryLogic {
  readonly #name: string;
  readonly #listings: Listings;
  readonly #dispatcher: Dispatcher;
  readonly #world: Surroundings;
  readonly #heardAt = new Map<string, number>();
  readonly #unreachable = new Map<string, string>();
  #trimming = false;

  constructor(name: string, sql: Sql, world: Surroundings) {
    this.#name = name;
    this.#world = world;
    this.#listings = new Listings(sql, name);
    this.#dispatcher = new Dispatcher(name, this.#listings, world, (outbox, prompt) => this.#ask(outbox, prompt));
  }

  async enter(report: OutboxReport): Promise<string[]> {
    if (this.#listings.size === 0) await this.#world.peers.catalogue((list) => list.addDestination(this.#name));
    this.file(report);
    const address = addressOf(report.outbox);
    return this.#listings
      .all(address.tenant)
      .filter(({ outbox, active }) => active && areSiblings(address, addressOf(outbox)))
      .map(({ outbox }) => outbox);
  }

  file(report: OutboxReport): void {
    this.#note(report);
    this.#listings.save(report.outbox);
  }

  visit(report: OutboxReport, slots: number): TurnAnswer {
    this.#note(report);
    const turn = this.#dispatcher.serve(report.outbox, slots);
    // A turn ends with another visit, so one write does for both.
    if (!turn) this.#listings.save(report.outbox);
    const { activeCount, deadBytes } = this.#listings;
    const paceMs = Math.floor((activeCount * PACE_MS_PER_OUTBOX) / PACE_STEP_MS) * PACE_STEP_MS;
    return { turn, paceMs, otherDeadBytes: deadBytes - (this.#listings.get(report.outbox)?.dead.bytes ?? 0) };
  }

  async survey(focus?: string): Promise<Survey> {
    const heardAt = ({ outbox }: OutboxReport) => this.#heardAt.get(outbox) ?? 0;
    const active = this.#listings.all(focus).filter((report) => report.active);
    const stalest = active.sort((a, b) => heardAt(a) - heardAt(b)).slice(0, ASKED_PER_SURVEY);
    await Promise.all(stalest.map(({ outbox }) => this.#ask(outbox)));
    const unreachable = [...this.#unreachable].map(([outbox, reason]) => ({ outbox, reason }));
    return { paused: this.#dispatcher.paused, reports: this.#listings.all(), unreachable };
  }

  async totals(): Promise<Books> {
    return sumBooks((await this.survey()).reports);
  }

  async holders(of: "entries" | "dead_letters", tenant?: string): Promise<string[]> {
    if (of === "dead_letters") await this.survey(tenant);
    const holding = this.#listings
      .all(tenant)
      .filter(({ active, dead }) => (of === "entries" ? active : dead.count > 0));
    return holding.map(({ outbox }) => outbox).sort();
  }

  async setPaused(paused: boolean): Promise<void> {
    this.#listings.store.set("paused", Number(paused));
    this.#dispatcher.paused = paused;
    this.#dispatcher.catchUp.restartTrials();
    if (paused) await Promise.all(this.#dispatcher.turns.holders.map((outbox) => this.#ask(outbox, "halt")));
    else await this.rouse();
  }

  /** Those that there is no time to prompt have their own alarms. */
  async rouse(): Promise<void> {
    const active = this.#listings.all().filter((report) => report.active);
    active.sort((a, b) => (a.head?.at ?? Number.MAX_VALUE) - (b.head?.at ?? Number.MAX_VALUE));
    await Promise.all(active.slice(0, ROUSED_AT_ONCE).map(({ outbox }) => this.#ask(outbox, "look")));
    this.#dispatcher.dispatch();
  }

  /** Gets a new report, and says whether it could. */
  async #ask(outbox: string, prompt?: Prompt): Promise<boolean> {
    const { peers, clock } = this.#world;
    try {
      this.file(await peers.outbox(outbox, (peer) => (prompt ? peer.prompt(outbox, prompt) : peer.report(outbox))));
      return true;
    } catch (error) {
      this.#heardAt.set(outbox, clock.now());
      this.#unreachable.set(outbox, messageOf(error));
      return false;
    }
  }

  #note(report: OutboxReport): void {
    const { outbox } = report;
    const previous = this.#listings.get(outbox);
    this.#heardAt.set(outbox, this.#world.clock.now());
    this.#unreachable.delete(outbox);
    if (report.revision <= (previous?.revision ?? -1)) return;
    if (report.destination !== this.#name) {
      this.#listings.remove(outbox);
      return;
    }
    this.#listings.note(report);
    this.#dispatcher.catchUp.note(report, previous);
    void this.#boundDeadLetters();
  }

  /** The outbox with the most gives up its oldest, so that one tenant's refusals do not push out another's. */
  async #boundDeadLetters(): Promise<void> {
    const bound = this.#world.destinations.get(this.#name)?.deadLetters;
    if (bound?.on_full !== "drop_oldest" || this.#trimming) return;
    this.#trimming = true;
    try {
      for (let excess = this.#listings.deadBytes - bound.max_bytes; excess > 0; ) {
        const { outbox, dead } = this.#listings.all().reduce((a, b) => (b.dead.bytes > a.dead.bytes ? b : a));
        const keep = Math.max(0, dead.bytes - excess);
        const before = excess;
        this.file(await this.#world.peers.outbox(outbox, (peer) => peer.trimDeadLetters(keep)));
        excess = this.#listings.deadBytes - bound.max_bytes;
        if (excess === before) return;
      }
    } catch (error) {
      this.#world.log("outbox_failed", { destination: this.#name, reason: messageOf(error) });
    } finally {
      this.#trimming = false;
    }
  }
}
