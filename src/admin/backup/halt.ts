// Stops a relay and starts it again. Isolates learn of a halt from the roster, up to 30 seconds late, so the objects that
// acknowledge data are also told, and each stores that it is halted.
import { haltAggregation } from "../../aggregation/call.ts";
import type { Fault } from "../../api/status.ts";
import { RelayError } from "../../model/error.ts";
import { peersOf } from "../../queue/peers.ts";
import type { Relay } from "../../runtime/relay.ts";
import { rosterOf } from "../../tenants/roster/call.ts";
import { copy, refreshTenants } from "../../tenants/roster/copy.ts";
import type { Halt } from "../../tenants/roster/roster.ts";
import { allOutboxes } from "./objects.ts";

export async function noteHalt(relay: Relay, halt: Halt | undefined): Promise<void> {
  await rosterOf(relay).setHalt(halt);
  await refreshTenants(relay);
}

/** Returns once nothing more can be acknowledged, and no send is in flight. */
export async function haltRelay(relay: Relay): Promise<void> {
  if (!copy.halt) await noteHalt(relay, { kind: "stopped", since: Date.now() });
  await haltAggregation(relay, true);
  await haltOutboxes(relay, true);
}

export async function reopenRelay(relay: Relay): Promise<void> {
  await haltOutboxes(relay, false);
  await haltAggregation(relay, false);
  await noteHalt(relay, undefined);
}

async function haltOutboxes(relay: Relay, halted: boolean): Promise<void> {
  const peers = peersOf(relay.env);
  await Promise.all((await allOutboxes(relay)).map((outbox) => peers.outbox(outbox).halt(halted)));
}

export function refuseWhileRestoring(): void {
  if (copy.halt?.kind !== "restoring") return;
  throw new RelayError("conflict", "a restore is under way: wait for it, or run it again if it was interrupted");
}

const FAULTS: Record<Halt["kind"], Fault> = {
  stopped: {
    kind: "stopped",
    severity: "error",
    summary: "This relay has been stopped for a move, so senders get 503 and nothing is delivered.",
    fix: "Point the senders at the relay that takes its place. To use this one again, run `telemetry-relay reopen`.",
  },
  restoring: {
    kind: "restoring",
    severity: "error",
    summary: "A restore has begun and has not finished, so senders get 503 and nothing is delivered.",
    fix: "Wait for `telemetry-relay restore` to finish, or run it again if it was interrupted.",
  },
};

export function haltFaults(): Fault[] {
  return copy.halt ? [{ ...FAULTS[copy.halt.kind], since: copy.halt.since }] : [];
}
