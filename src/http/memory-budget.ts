import { RelayError } from "../model/error.ts";
import { MiB } from "../model/limits.ts";
import { memoize } from "../model/memoize.ts";
import type { Call } from "./route.ts";

// An isolate has 128 MB, of which the kernel may take half. Small and large requests draw on separate pools, so that
// a run of huge bodies never holds up ordinary ones.
export const LARGE_FROM = 1 * MiB;
const SMALL_POOL = 8 * MiB;
const LARGE_POOL = 8 * MiB;
/** More for senders with nothing in flight, so that one whose requests stall cannot keep all others out. */
const SMALL_RESERVE = 3 * MiB;

/** For all of one request's claims together, since waiting counts against the deadline for its body. */
const WAIT_MS = 10_000;
const POLL_MS = 20;
// The runtime drops a request whose sender hangs up without running its `finally` blocks, so a share also expires.
const SHARE_MS = 120_000;

interface Share {
  request: Request;
  bytes: number;
  expiresAt: number;
  waitedMs: number;
}

class Pool {
  readonly shares = new Set<Share>();
  #used = 0;

  constructor(
    readonly capacity: number,
    readonly reserve = 0,
  ) {}

  /** The oldest share may always grow: otherwise two half-read bodies could wait for each other. */
  hasRoom(share: Share, bytes: number): boolean {
    const others = () => this.#used - (this.shares.has(share) ? share.bytes : 0);
    if (others() + bytes <= this.capacity) return true;
    for (const held of this.shares) if (held.expiresAt < Date.now()) this.remove(held);
    const [oldest = share] = this.shares;
    return oldest === share || others() + bytes <= this.capacity + (this.#isSendersFirst(share) ? this.reserve : 0);
  }

  #isSendersFirst(share: Share): boolean {
    const senderOf = ({ request }: Share) => request.headers.get("authorization");
    const sender = senderOf(share);
    return ([...this.shares].find((held) => senderOf(held) === sender) ?? share) === share;
  }

  resize(share: Share, bytes: number): void {
    this.#used += bytes - (this.shares.has(share) ? share.bytes : 0);
    share.bytes = bytes;
    this.shares.add(share);
  }

  remove(share: Share): void {
    if (this.shares.delete(share)) this.#used -= share.bytes;
  }
}

const small = new Pool(SMALL_POOL, SMALL_RESERVE);
const large = new Pool(LARGE_POOL);

/** Claims memory that the request is about to hold, until it is answered. Waits for room, or refuses with 503. */
export async function reserveMemory(call: Call, bytes: number): Promise<void> {
  const share = shareOf(call);
  // Polled, because the runtime ends a request that waits on nothing but another request's promise.
  while (!tryReserveMemory(call, bytes)) {
    if (share.waitedMs >= WAIT_MS) {
      throw new RelayError("unavailable", "the relay's memory for requests in flight is full: send this again shortly");
    }
    const start = Date.now();
    await scheduler.wait(POLL_MS);
    share.waitedMs += Date.now() - start;
  }
}

/** For bytes that already exist. If there is no room, let go of them, await `reserveMemory` and make them again. */
export function tryReserveMemory(call: Call, bytes: number): boolean {
  const share = shareOf(call);
  const wanted = share.bytes + bytes;
  const pool = wanted > LARGE_FROM ? large : small;
  if (bytes > 0 && !pool.hasRoom(share, wanted)) return false;
  if (pool === large && !large.shares.has(share)) {
    small.remove(share);
    // Keeps the request running if its sender hangs up, so that the large pool is freed at once.
    call.relay.defer(new Promise<void>((resolve) => call.onDone(resolve)));
  }
  pool.resize(share, wanted);
  return true;
}

const shareOf = memoize((call: Call): Share => {
  const share = { request: call.request, bytes: 0, expiresAt: Date.now() + SHARE_MS, waitedMs: 0 };
  call.onDone(() => {
    small.remove(share);
    large.remove(share);
  });
  return share;
});
