import { RelayError } from "../model/error.ts";
import { formatBytes } from "../model/text.ts";
import { outboxName } from "./address.ts";
import type { Destination } from "./destination.ts";
import type { Parcel } from "./parcel.ts";
import type { Peers } from "./peers.ts";
import type { Admission, Consignment, Keyed } from "./protocol.ts";
import type { Sender } from "./sender.ts";

/** Puts a parcel in its tenant's outboxes. If only some take their part, the sender's repeat brings the rest. */
export async function stage(peers: Peers, destination: Destination, sender: Sender, parcel: Consignment & Parcel) {
  const { name, partitions } = destination;
  const parts = partition(parcel, sender, partitions);
  const first = parts.findIndex((payloads) => payloads.length > 0);
  const admissions = parts.map(async (payloads, partition) => {
    if (payloads.length === 0) return;
    const outbox = outboxName({ destination: name, tenant: parcel.tenant, partition, partitions });
    const filtered = partition === first ? parcel.filtered : undefined;
    const consignment = { payloads: payloads.map(withOwnBuffer), group: parcel.group, filtered };
    requireStaged(await peers.outbox(outbox, (stub) => stub.accept(outbox, consignment)), destination);
  });
  for (const result of await Promise.allSettled(admissions)) if (result.status === "rejected") throw result.reason;
}

function partition({ payloads }: Consignment, sender: Sender, partitions: number): Keyed[][] {
  if (partitions === 1) return [payloads];
  const parts = Array.from({ length: partitions }, (): Keyed[] => []);
  for (const payload of payloads) {
    const { key, newestMs } = payload;
    for (const [index, part] of (sender.shard?.(payload, partitions) ?? [payload]).entries()) {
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
    full: `this tenant's queue for "${name}" has reached its max_bytes of ${formatBytes(maxBytes)}`,
    reconfigured: "the relay's configuration is changing",
    moved: `this tenant's earlier backlog for "${name}" was moved to another destination, and has yet to be sent there`,
  }[admission];
  throw new RelayError("unavailable", `${cause}: send this again later`);
}
