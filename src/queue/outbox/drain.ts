import { messageOf } from "../../model/error.ts";
import type { Setback } from "../../storage/outbox-state.ts";
import { sleep } from "../clock.ts";
import { type Destination, TURN_MS, turnLeaseMs } from "../destination.ts";
import type { Link } from "../post.ts";
import type { Turn, TurnAnswer } from "../protocol.ts";
import type { Surroundings } from "../surroundings.ts";
import type { Membership } from "./membership.ts";
import type { DrainMemory } from "./memory.ts";
import { Parts } from "./parts.ts";
import { planRound } from "./plan-round.ts";
import type { Queue } from "./queue.ts";
import { runRound } from "./run-round.ts";
import { dueAt, failureAfter, lanesWanted } from "./schedule.ts";

export interface DrainSurroundings extends Surroundings {
  memory: DrainMemory;
  linkTo(destination: Destination, tenant: string): Link;
}

interface Leave extends Turn {
  otherDeadBytes: number;
  acceptedBy: number;
  startedAt: number;
}

/** A turn starts no new round after this long. */
const ROUNDS_FOR_MS = 2000;
/** A busy outbox keeps its turn this long for the next send to fill, which is cheaper than an alarm and two visits. */
const LINGER_MS = 50;
/** Whoever an outbox waits for will prompt it. This is in case they forget. */
const ASK_AGAIN_MS = 5000;
const ASK_AGAIN_PACES = 15;
const MEMORY_WAIT_MS = 50;

/** Takes an outbox's turns at sending. */
export class Drain {
  readonly #queue: Queue;
  readonly #membership: Membership;
  readonly #world: DrainSurroundings;
  #notBefore = 0;
  #halted = false;
  #stopLingering: (() => void) | undefined;

  constructor(queue: Queue, membership: Membership, world: DrainSurroundings) {
    this.#queue = queue;
    this.#membership = membership;
    this.#world = world;
  }

  /** When `takeTurn` next has something to do. */
  get dueAt(): number {
    const destination = this.#world.destinations.get(this.#queue.destination);
    return Math.max(this.#notBefore, dueAt(this.#queue, destination, this.#world.fingerprint));
  }

  /** Ends a wait for a turn or for a sibling. */
  look(): void {
    this.#notBefore = 0;
  }

  halt(): void {
    this.#halted = true;
    this.#stopLingering?.();
  }

  noteArrival(): void {
    if (this.#stopLingering && this.#isDue()) this.#stopLingering();
  }

  /** Never throws: whatever goes wrong becomes a failure with its backoff. */
  async takeTurn(): Promise<void> {
    const destination = this.#world.destinations.get(this.#queue.destination);
    if (!destination || !this.#isDue()) return;
    this.#halted = false;
    try {
      await this.#askAndSend(destination);
    } catch (error) {
      this.#recordError(destination, error);
    }
  }

  #isDue(): boolean {
    return this.dueAt <= this.#queue.now();
  }

  async #askAndSend(destination: Destination): Promise<void> {
    const queue = this.#queue;
    // Set before asking, so that a prompt which overtakes the answer is not undone.
    this.#notBefore = queue.now() + Math.max(ASK_AGAIN_MS, (queue.state.paceMs ?? 0) * ASK_AGAIN_PACES);
    await this.#membership.enter();
    const acceptedBy = await this.#membership.clearance();
    if (!queue.state.round && (queue.entries.head()?.at ?? 0) > acceptedBy) return this.#forgetFailure();

    const { round, failure } = queue.state;
    const slots = round && !failure ? round.lanes.length : lanesWanted(queue.state, destination);
    const { turn, otherDeadBytes } = await this.#visit(slots);
    if (!turn) return;
    this.look();
    try {
      await this.#sendRounds(destination, { ...turn, otherDeadBytes, acceptedBy, startedAt: queue.now() });
    } catch (error) {
      this.#recordError(destination, error);
    }
    await this.#visit(0);
    await this.#membership.yieldToSiblings();
  }

  /** The directory waits for a failing outbox's next attempt, and one that waits for a sibling makes none. */
  #forgetFailure(): void {
    if (!this.#queue.state.failure) return;
    this.#queue.update((draft) => {
      draft.failure = undefined;
    });
  }

  async #visit(slots: number): Promise<TurnAnswer> {
    const report = this.#queue.report();
    const answer = await this.#world.peers.directory(report.destination, (directory) => directory.visit(report, slots));
    if (answer.paceMs !== (this.#queue.state.paceMs ?? 0)) {
      this.#queue.update((draft) => {
        draft.paceMs = answer.paceMs;
      });
    }
    return answer;
  }

  async #sendRounds(destination: Destination, leave: Leave): Promise<void> {
    const queue = this.#queue;
    const hasTime = () => !this.#halted && queue.now() - leave.startedAt < ROUNDS_FOR_MS;
    for (let rounds = 0; hasTime() && this.#isDue(); rounds++) {
      // More slots are to be had from a new turn.
      if (rounds > 0 && leave.slots === 1 && lanesWanted(queue.state, destination) > 1) return;
      const before = queue.state.delivered;
      if (!(await this.#sendRound(destination, leave))) return;
      const busy = queue.state.delivered - before > destination.send.units / 2;
      if (busy && hasTime() && !this.#isDue()) await this.#linger();
    }
  }

  /** Says whether another round may follow. */
  async #sendRound(destination: Destination, leave: Leave): Promise<boolean> {
    const queue = this.#queue;
    const { memory, linkTo } = this.#world;
    const mayGoOn = () => !this.#halted && queue.now() - leave.startedAt < TURN_MS;
    // It keeps its turn meanwhile: the next outbox in line would find no more memory than this one.
    let bytes = memory.allowance(destination.name, queue.now());
    for (; bytes <= 0; bytes = memory.allowance(destination.name, queue.now())) {
      if (!mayGoOn()) return false;
      await sleep(this.#world.clock, MEMORY_WAIT_MS);
    }
    const lanes = Math.min(leave.slots, lanesWanted(queue.state, destination));
    const plan = planRound(queue, destination, { ...leave, lanes, bytes });
    if (!plan) return false;

    memory.claim(queue.entries.name, {
      destination: destination.name,
      bytes: plan.entries.reduce((sum, entry) => sum + entry.bytes, 0),
      expiresAt: leave.startedAt + turnLeaseMs(destination),
    });
    try {
      const link = linkTo(destination, queue.address.tenant);
      const parts = new Parts(queue, link.sender, plan);
      const context = { queue, link, plan, parts, otherDeadBytes: leave.otherDeadBytes };
      const setback = await runRound(context, leave.slots, mayGoOn);
      for (const reason of Object.values(parts.damage)) this.#log("payload_damaged", reason);
      if (setback) this.#recordSetback(destination, setback);
      return !setback;
    } finally {
      memory.release(queue.entries.name);
    }
  }

  async #linger(): Promise<void> {
    await new Promise<void>((resolve) => {
      const cancel = this.#world.clock.after(LINGER_MS, resolve);
      this.#stopLingering = () => {
        cancel();
        resolve();
      };
    });
    this.#stopLingering = undefined;
  }

  #recordSetback(destination: Destination, setback: Setback): void {
    this.#queue.update((draft) => {
      if (draft.waiting.count > 0) draft.failure = failureAfter(draft, setback, destination, this.#world);
      draft.lastError = { at: this.#queue.now(), status: setback.status, reason: setback.reason };
    });
  }

  #recordError(destination: Destination, error: unknown): void {
    const reason = messageOf(error);
    this.#log("outbox_failed", reason);
    // The storage may be what failed, and then only memory can keep the outbox from spinning.
    this.#notBefore = this.#queue.now() + ASK_AGAIN_MS;
    try {
      // An error after a setback must not cut short the wait that the upstream asked for.
      const retryAfterMs = Math.max(0, (this.#queue.state.failure?.retryAt ?? 0) - this.#queue.now());
      this.#recordSetback(destination, { kind: "internal", status: 0, reason, retryAfterMs });
      this.look();
    } catch {}
  }

  #log(event: string, reason: string): void {
    this.#world.log(event, { destination: this.#queue.destination, tenant: this.#queue.address.tenant, reason });
  }
}
