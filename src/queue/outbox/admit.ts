import { addFiltered, type OutboxState, tally } from "../../storage/outbox-state.ts";
import type { Placement } from "../../storage/payload-store.ts";
import type { Destination } from "../destination.ts";
import type { Admission, Consignment, Keyed } from "../protocol.ts";
import { hasRoom, isFull } from "../room.ts";
import type { Queue } from "./queue.ts";

/** Stores what is new in a consignment, all of it or none. */
export async function admit(queue: Queue, destination: Destination, consignment: Consignment): Promise<Admission> {
  const cold = destination.kind === "suse";
  // A first look saves a write, or a put to R2. The look that counts is inside the transaction.
  const doubtful = cold || !hasRoom(queue.state.waiting, destination, bytesOf(consignment.payloads));
  const offered = doubtful ? unseen(queue, destination, consignment.payloads) : consignment.payloads;
  if (offered.length === 0) return "staged";
  if (!hasRoom(queue.state.waiting, destination, bytesOf(offered))) {
    if (destination.onFull === "block" && isFull(queue.state, destination)) return "full";
    return queue.update((draft) => turnAway(queue, draft, destination, { ...consignment, payloads: offered }));
  }

  const placement = await queue.payloads.place(offered, cold);
  return queue.updateSoon((draft) => {
    const fresh = { ...consignment, payloads: unseen(queue, destination, offered) };
    if (fresh.payloads.length === 0) return "staged";
    if (!hasRoom(draft.waiting, destination, bytesOf(fresh.payloads)))
      return turnAway(queue, draft, destination, fresh);
    append(queue, draft, fresh, placement);
    return "staged";
  });
}

function append(queue: Queue, draft: OutboxState, consignment: Consignment, placement: Placement): void {
  const at = queue.stamp(draft);
  for (const payload of consignment.payloads) {
    const { key, summary = null, units, bytes } = payload;
    // A sample dated in the future must not make its tenant wait for the others.
    draft.newestMs = Math.min(at, payload.newestMs ?? draft.newestMs);
    const head = { id: ++draft.lastEntry, at, newestMs: draft.newestMs, grouping: consignment.group ?? "" };
    queue.entries.insert({ ...head, key, summary }, placement.keep(payload));
    queue.entries.remember(key, at);
    tally(draft.waiting, { units, bytes: bytes.length });
    draft.accepted += units;
  }
  draft.accepted += addFiltered(draft.filtered, consignment.filtered);
  draft.fullAt = undefined;
}

function unseen(queue: Queue, { rememberMs }: Destination, payloads: Keyed[]): Keyed[] {
  const since = queue.now() - rememberMs;
  const byKey = new Map(payloads.map((payload) => [payload.key, payload]));
  return [...byKey.values()].filter(({ key }) => (queue.entries.seenAt(key) ?? since) <= since);
}

function bytesOf(payloads: Keyed[]): number {
  return payloads.reduce((sum, payload) => sum + payload.bytes.length, 0);
}

function turnAway(queue: Queue, draft: OutboxState, { onFull }: Destination, consignment: Consignment): Admission {
  draft.fullAt ??= queue.stamp(draft);
  draft.turnedAwayBytes = bytesOf(consignment.payloads);
  if (onFull === "block") return "full";
  const units = consignment.payloads.reduce((sum, payload) => sum + payload.units, 0);
  draft.accepted += addFiltered(draft.filtered, { ...consignment.filtered, queue_full: units });
  return "staged";
}
