import { addFiltered, type OutboxState, tally } from "../../storage/outbox-state.ts";
import type { Destination } from "../destination.ts";
import type { Admission, Consignment } from "../protocol.ts";
import type { Queue } from "./queue.ts";

type Keyed = Consignment["payloads"][number];

/** Stores what is new in a consignment, all of it or none. */
export async function admit(queue: Queue, destination: Destination, consignment: Consignment): Promise<Admission> {
  const fresh = unseen(queue, destination, consignment.payloads);
  if (fresh.length === 0) return "staged";
  if (!hasRoom(queue, destination, fresh)) return turnAway(queue, destination, { ...consignment, payloads: fresh });

  const revision = queue.state.revision;
  const placement = await queue.payloads.place(fresh, destination.kind === "suse");
  // Other requests ran while R2 was storing these.
  const stillFresh = queue.state.revision === revision ? fresh : unseen(queue, destination, fresh);
  if (stillFresh.length === 0) return "staged";
  if (!hasRoom(queue, destination, stillFresh)) {
    return turnAway(queue, destination, { ...consignment, payloads: stillFresh });
  }

  const kept = new Set(stillFresh);
  queue.update((draft) => {
    const at = queue.stamp(draft);
    for (const [index, payload] of fresh.entries()) {
      if (!kept.has(payload)) continue;
      const { key, summary = null, units, bytes } = payload;
      // A sample dated in the future must not make its tenant wait for the others.
      draft.newestMs = Math.min(at, payload.newestMs ?? draft.newestMs);
      const head = { id: ++draft.lastEntry, at, newestMs: draft.newestMs, grouping: consignment.group ?? "" };
      queue.entries.insert({ ...head, key, summary }, placement.keep(index));
      queue.entries.remember(key, at);
      tally(draft.waiting, { units, bytes: bytes.length });
      draft.accepted += units;
    }
    countFiltered(draft, consignment);
    draft.fullAt = undefined;
  });
  return "staged";
}

function unseen(queue: Queue, { rememberMs }: Destination, payloads: Keyed[]): Keyed[] {
  const since = queue.now() - rememberMs;
  const byKey = new Map(payloads.map((payload) => [payload.key, payload]));
  return [...byKey.values()].filter(({ key }) => (queue.entries.seenAt(key) ?? since) <= since);
}

/** An empty queue takes anything, or a request above the bound could never be sent. */
function hasRoom({ state: { waiting } }: Queue, { maxBytes, partitions }: Destination, payloads: Keyed[]): boolean {
  const bytes = payloads.reduce((sum, payload) => sum + payload.bytes.length, waiting.bytes);
  return waiting.count === 0 || bytes <= maxBytes / partitions;
}

function turnAway(queue: Queue, { onFull }: Destination, consignment: Consignment): Admission {
  if (onFull === "block" && queue.state.fullAt !== undefined) return "full";
  queue.update((draft) => {
    draft.fullAt ??= queue.stamp(draft);
    if (onFull === "block") return;
    const units = consignment.payloads.reduce((sum, payload) => sum + payload.units, 0);
    draft.accepted += addFiltered(draft.filtered, { queue_full: units });
    countFiltered(draft, consignment);
  });
  return onFull === "block" ? "full" : "staged";
}

function countFiltered(draft: OutboxState, { filtered }: Consignment): void {
  draft.accepted += addFiltered(draft.filtered, filtered);
}
