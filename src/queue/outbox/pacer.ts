import { KiB } from "../../model/limits.ts";
import { type Clock, NEVER } from "../clock.ts";
import type { Queue } from "./store.ts";

/** Timers are late, and this much of the time that they lose is made up. */
const CREDIT_MS = 100;
/** In smaller requests, headers would be much of what is sent. */
const LEAST_REQUEST_BYTES = 4 * KiB;
/** An outbox that keeps up asks for this much more than it used. */
const HEADROOM = 1.5;

/** Holds an outbox to its share of `max_bytes_per_second`. A request goes whole, and the next waits until it is paid for. */
export class Pacer {
  bytesPerSecond = 0;
  #owed = 0;
  #paidAt = 0;
  /** A request's size is known only once it is made, so one is made at a time. */
  #preparing: Queue | undefined;
  /** Of the last request: its size as sent, over its size as stored. */
  #compression = 1;
  /** Each queue's place in line, which is further back the more bytes it has sent. */
  readonly #places = new WeakMap<Queue, number>();
  #front = 0;
  #demand: { since: number; bytes: number; waited: boolean };

  constructor(
    private readonly clock: Clock,
    private readonly onRequest: () => void,
  ) {
    this.#demand = { since: clock.now(), bytes: 0, waited: false };
  }

  /** The bytes a second that the outbox could use, going by the time since `settleDemand`. */
  get wanted(): number {
    const { since, bytes, waited } = this.#demand;
    return waited ? NEVER : (HEADROOM * 1000 * bytes) / Math.max(1000, this.clock.now() - since);
  }

  settleDemand(): void {
    this.#demand = { since: this.clock.now(), bytes: 0, waited: false };
  }

  setRate(bytesPerSecond: number): void {
    this.#pay();
    this.bytesPerSecond = bytesPerSecond;
  }

  /** Whether a payload of this stored size would take over a second. */
  isTooLarge(bytes: number): boolean {
    return bytes * this.#compression > Math.max(LEAST_REQUEST_BYTES, this.bytesPerSecond);
  }

  /** How long a send that is ready must wait. `NEVER`: until a lease comes, or another send has its request. */
  waitMs(): number {
    if (this.#preparing) return NEVER;
    this.#pay();
    if (this.#owed <= 0 && this.bytesPerSecond > 0) return 0;
    this.#demand.waited = true;
    return this.bytesPerSecond > 0 ? Math.ceil((1000 * this.#owed) / this.bytesPerSecond) : NEVER;
  }

  /** A queue that has been idle joins at the front, and has saved up nothing. */
  placeOf(queue: Queue): number {
    return Math.max(this.#front, this.#places.get(queue) ?? 0);
  }

  begin(queue: Queue): void {
    [this.#preparing, this.#front] = [queue, this.placeOf(queue)];
  }

  /** Call it as a request's body goes on the wire. */
  charge(queue: Queue, bytes: number, storedBytes: number): void {
    this.#pay();
    this.#owed += bytes;
    this.#demand.bytes += bytes;
    this.#places.set(queue, this.placeOf(queue) + bytes);
    if (bytes > 0 && storedBytes >= LEAST_REQUEST_BYTES) this.#compression = bytes / storedBytes;
    this.end(queue);
    this.onRequest();
  }

  end(queue: Queue): void {
    if (this.#preparing === queue) this.#preparing = undefined;
  }

  #pay(): void {
    const now = this.clock.now();
    const perMs = this.bytesPerSecond / 1000;
    this.#owed = Math.max(-perMs * CREDIT_MS, this.#owed - perMs * Math.max(0, now - this.#paidAt));
    this.#paidAt = now;
  }
}
