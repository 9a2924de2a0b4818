// What only one instance of a cluster knows goes to the Ledger, so that `status` is the same from all of them.
import type { Fault } from "../api/status.ts";
import type { Instance } from "../model/cluster.ts";
import { messageOf } from "../model/error.ts";
import { VERSION } from "../model/version.ts";
import type { Relay } from "../runtime/relay.ts";
import { flushCounts, stamp } from "./count.ts";
import { logFault } from "./log.ts";
import { readStamps } from "./read.ts";

export interface InstanceReport {
  address: string;
  version: string;
  configDigest: string;
  faults: Fault[];
}

const REPORT_EVERY_MS = 15_000;
const SILENT_AFTER_MS = 3 * REPORT_EVERY_MS;

let last = { note: "", at: 0 };
let hasLeft = false;

/** Tells the Ledger now and then, and at once of a change. */
export function reportInstance(relay: Relay, { address, configDigest }: Instance, faults: Fault[]): void {
  const note = JSON.stringify({ address, version: VERSION, configDigest, faults } satisfies InstanceReport);
  if (hasLeft || (note === last.note && Date.now() - last.at < REPORT_EVERY_MS)) return;
  last = { note, at: Date.now() };
  stamp("instance", address, note);
  relay.defer(flushCounts(relay).catch((error) => logFault("ledger_unreachable", { reason: messageOf(error) })));
}

/** The Ledger has this with the next counts. */
export function reportLeaving({ address }: Instance): void {
  hasLeft = true;
  stamp("instance", address);
}

/** Those that have reported lately, by address. */
export async function readInstances(relay: Relay): Promise<InstanceReport[]> {
  const { instance } = await readStamps(relay, ["instance"]);
  return [...instance.values()]
    .flatMap(({ at, note }): InstanceReport[] => (note && Date.now() - at < SILENT_AFTER_MS ? [JSON.parse(note)] : []))
    .sort((a, b) => a.address.localeCompare(b.address));
}
