import { messageOf, RelayError } from "../model/error.ts";
import type { Filtered } from "../model/payload.ts";
import { count } from "../observe/count.ts";
import { logFault } from "../observe/log.ts";
import type { Relay } from "../runtime/relay.ts";
import { addFiltered } from "../storage/outbox-state.ts";
import { awaitBacklog } from "./backlog-barrier.ts";
import type { Destination } from "./destination.ts";
import type { Parcel, Staged } from "./parcel.ts";
import { peersOf } from "./peers.ts";
import { linkTo } from "./post.ts";
import { proxy } from "./proxy.ts";
import type { Sender } from "./sender.ts";
import { stage } from "./stage.ts";

/** Returns once the parcel is on disk, or for a proxied destination once the upstream has it. Throws RelayError. */
export async function deliver(relay: Relay, destination: Destination, sender: Sender, parcel: Parcel): Promise<void> {
  const { tenant, payloads } = parcel;
  if (payloads.length === 0) return countUnstaged(relay, destination, parcel);
  const peers = peersOf(relay.env);
  if (destination.mode === "proxy") {
    const link = linkTo(relay, destination, sender, tenant);
    // Bundles have no order to keep.
    if (destination.kind === "metrics") await awaitBacklog(peers, link.clock, destination, tenant);
    await proxy(link, payloads);
    return countUnstaged(relay, destination, parcel);
  }
  const keyed = await Promise.all(payloads.map(async (one) => ({ ...one, key: one.key ?? (await digestOf(one)) })));
  try {
    await stage(peers, destination, sender, { ...parcel, payloads: keyed });
  } catch (error) {
    const event = error instanceof RelayError ? "staging_refused" : "staging_failed";
    logFault(event, { destination: destination.name, tenant, reason: messageOf(error) });
    if (error instanceof RelayError) throw error;
    const message = `the relay could not store this for "${destination.name}" (its log says why): send it again later`;
    throw new RelayError("unavailable", message, { cause: error });
  }
}

/** A collision would lose a request, so this is a real digest and not the stored checksum. */
async function digestOf({ bytes }: Staged): Promise<string> {
  return btoa(String.fromCharCode(...new Uint8Array(await crypto.subtle.digest("SHA-256", bytes), 0, 18)));
}

function countUnstaged(relay: Relay, { name }: Destination, parcel: Parcel): void {
  const labels = { destination: name, tenant: parcel.tenant };
  const units = parcel.payloads.reduce((sum, payload) => sum + payload.units, 0);
  const filtered: Filtered = {};
  count(relay, "accepted", labels, units + addFiltered(filtered, parcel.filtered));
  count(relay, "delivered", labels, units);
  for (const [reason, amount] of Object.entries(filtered)) count(relay, "filtered", { ...labels, reason }, amount);
}
