import { RelayError } from "../model/error.ts";
import { formatBytes } from "../model/text.ts";
import { outboxOf } from "./address.ts";
import type { Destination } from "./destination.ts";
import type { Exporter } from "./exporter.ts";
import type { Home } from "./home.ts";
import type { Admission, Keyed, Offer, QueueRequest } from "./messages.ts";
import type { Peers } from "./peers.ts";

/** Puts a request in its tenant's queues. If only some take their part, the sender's repeat brings the rest. */
export async function stage(
  { home, offerTo }: { home: Home; offerTo(outbox: string, offer: Offer): Promise<Admission> },
  destination: Destination,
  exporter: Exporter,
  request: QueueRequest<Keyed>,
): Promise<void> {
  const { name, partitions, share } = destination;
  const { tenant, group } = request;
  async function offer(payloads: Keyed[], partition: number, filtered: QueueRequest["filtered"]) {
    const part = { tenant, partition, partitions, share, group, filtered, payloads: payloads.map(withOwnBuffer) };
    requireStaged(await offerTo(outboxOf(name, part, home.outboxes), part), destination);
  }
  if (partitions === 1) return offer(request.payloads, 0, request.filtered);

  const parts = partition(request.payloads, exporter, partitions);
  const first = parts.findIndex((payloads) => payloads.length > 0);
  const offers = parts.map(
    (payloads, index) => payloads.length > 0 && offer(payloads, index, index === first ? request.filtered : undefined),
  );
  for (const result of await Promise.allSettled(offers)) if (result.status === "rejected") throw result.reason;
}

export async function offerAlone(peers: Peers, outbox: string, offer: Offer): Promise<Admission> {
  const [admission] = await peers.outbox(outbox).accept([offer]);
  if (typeof admission === "string") return admission;
  throw admission;
}

function partition(payloads: Keyed[], exporter: Exporter, partitions: number): Keyed[][] {
  const parts = Array.from({ length: partitions }, (): Keyed[] => []);
  for (const payload of payloads) {
    const { key, newestMs } = payload;
    for (const [index, part] of (exporter.series?.shard(payload, partitions) ?? [payload]).entries()) {
      if (part) parts[index]?.push({ newestMs, ...part, key });
    }
  }
  return parts;
}

/** A call to an object copies the whole buffer behind a view. */
function withOwnBuffer(payload: Keyed): Keyed {
  const { bytes } = payload;
  return bytes.length === bytes.buffer.byteLength ? payload : { ...payload, bytes: bytes.slice() };
}

function requireStaged(admission: Admission, { name, maxBytes }: Destination): void {
  if (admission === "staged") return;
  const cause = {
    queue_full: `this tenant's queue for "${name}" has reached its max_bytes of ${formatBytes(maxBytes)}`,
    storage_full: "the relay's storage is full, by its disk or by storage.max_bytes",
    halted: "the relay is stopped for a move or a restore",
    reconfigured: "the relay's configuration is changing",
  }[admission];
  throw new RelayError("unavailable", `${cause}: send this again later`);
}
