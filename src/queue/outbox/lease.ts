import { messageOf } from "../../model/error.ts";
import { NEVER } from "../clock.ts";
import type { Dependencies } from "../dependencies.ts";
import type { Bytes, Lease, Summary } from "../messages.ts";

export const RENEW_EVERY_MS = 5000;
const SOONEST_MS = 250;
/** The directory gives an outbox's slots to others once it has not heard from it for longer than this. */
export const LEASE_MS = 60_000;

const NO_LEASE: Lease = {
  ...{ slots: 0, pausedTenants: [], deadBytes: NEVER, partialBytes: 0, otherBytes: 0, closed: [] },
  ...{ slowestMs: NEVER, deliveredUpToMs: 0, lastSuccessAt: 0, passing: false },
};

/** What an outbox is doing, as far as that decides when it next reports. */
export interface Activity {
  wanted: number;
  inFlight: number;
  isHeldBack: boolean;
  /** It has something that it may send, now or later. */
  isSending: boolean;
  bytes: Bytes;
}

/** An outbox's reports to the directory, and the lease that it gets for them. */
export class LeaseHolder {
  lease = NO_LEASE;
  #told: Summary | undefined;
  #grantedAt = 0;
  #askedAt = 0;
  #failures = 0;
  #renewing: Promise<void> | undefined;
  #following: Promise<void> | undefined;

  constructor(
    private readonly outbox: string,
    private readonly dependencies: Dependencies,
    private readonly summarize: () => Summary,
    private readonly onSettled: (granted: boolean) => void,
  ) {}

  get slots(): number {
    const { clock, home } = this.dependencies;
    return clock.now() - this.#grantedAt < LEASE_MS ? Math.min(this.lease.slots, home.connections) : 0;
  }

  get ageMs(): number {
    return this.dependencies.clock.now() - this.#grantedAt;
  }

  /** Returns once it has a lease for a report made after this call. */
  renew(): Promise<void> {
    if (!this.#renewing) {
      this.#renewing = this.#ask();
      return this.#renewing;
    }
    this.#following ??= Promise.allSettled([this.#renewing]).then(() => {
      this.#following = undefined;
      return this.renew();
    });
    return this.#following;
  }

  renewAt({ wanted, inFlight, isHeldBack, isSending, bytes }: Activity): number {
    if (this.#renewing) return NEVER;
    const { slots, lease } = this;
    const told = this.#told;
    const { storage, home } = this.dependencies;
    const moved = (kind: keyof Bytes) => Math.abs(bytes[kind] - (told?.bytes[kind] ?? 0));
    const grown = moved("waiting") + moved("dead") + moved("partial");
    const isPressed =
      (wanted > slots && (slots === 0 || (told?.wanted ?? 0) <= slots)) ||
      (told?.held ?? 0) > Math.max(lease.slots, inFlight) ||
      (isHeldBack && told?.heldBackMs === NEVER) ||
      (lease.passing && isSending) ||
      grown > storage.maxBytes / (16 * home.outboxes);
    if (!isPressed && !isSending && grown === 0 && lease.slots === 0) {
      // The call that ends a pause may have been lost.
      return lease.pausedTenants.length > 0 && bytes.waiting > 0 ? this.#askedAt + LEASE_MS : NEVER;
    }
    const waitMs = isPressed ? Math.min(SOONEST_MS * 2 ** this.#failures, RENEW_EVERY_MS) : RENEW_EVERY_MS;
    const hasNews = this.#failures === 0 && slots === 0 && wanted > 0 && told?.wanted === 0;
    return hasNews ? 0 : Math.min(this.#askedAt, this.dependencies.clock.now()) + waitMs;
  }

  async #ask(): Promise<void> {
    const { peers, clock, log } = this.dependencies;
    this.#askedAt = clock.now();
    await undefined;
    try {
      const summary = this.summarize();
      this.lease = await peers.directory().lease(this.outbox, summary);
      [this.#told, this.#grantedAt, this.#failures] = [summary, this.#askedAt, 0];
    } catch (error) {
      this.#failures++;
      log("directory_unreachable", { reason: messageOf(error) });
      throw error;
    } finally {
      this.#renewing = undefined;
      this.onSettled(this.#failures === 0);
    }
  }
}
