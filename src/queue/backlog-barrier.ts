import { RelayError } from "../model/error.ts";
import { memoize } from "../model/memoize.ts";
import { addressOf } from "./address.ts";
import { type Clock, sleep } from "./clock.ts";
import type { Destination } from "./destination.ts";
import type { Peers } from "./peers.ts";

const PATIENCE_MS = 2000;
const POLL_MS = 100;

/** By tenant, the outboxes left from when the destination was staged. The directory is asked once an isolate. */
const leftoversOf = memoize((_: Destination): { byTenant?: Map<string, string[]> } => ({}));

/** Keeps a proxied request behind whatever its tenant had staged for the destination before the mode changed. */
export async function awaitBacklog(
  peers: Peers,
  clock: Clock,
  destination: Destination,
  tenant: string,
): Promise<void> {
  const leftovers = leftoversOf(destination);
  leftovers.byTenant ??= await listLeftovers(peers, destination.name);
  const outboxes = leftovers.byTenant.get(tenant);
  if (!outboxes) return;
  for (let waited = 0; await anyWaiting(peers, outboxes, waited === 0); waited += POLL_MS) {
    if (waited >= PATIENCE_MS) {
      throw new RelayError(
        "unavailable",
        `the destination "${destination.name}" is now proxied, and what was staged for it goes first: send this again`,
      );
    }
    await sleep(clock, POLL_MS);
  }
  leftovers.byTenant.delete(tenant);
}

async function listLeftovers(peers: Peers, destination: string): Promise<Map<string, string[]>> {
  const byTenant = new Map<string, string[]>();
  for (const outbox of await peers.directory(destination, (directory) => directory.holders(destination, "entries"))) {
    const { tenant } = addressOf(outbox);
    byTenant.set(tenant, [...(byTenant.get(tenant) ?? []), outbox]);
  }
  return byTenant;
}

async function anyWaiting(peers: Peers, outboxes: string[], first: boolean): Promise<boolean> {
  for (const name of outboxes) {
    const report = await peers.outbox(name, (outbox) => (first ? outbox.prompt(name, "follow") : outbox.report(name)));
    if (report.head) return true;
  }
  return false;
}
