import type { StagedFlow } from "../observe/chronicle.ts";
import type { Relay } from "../runtime/relay.ts";
import { filteredUnits, sumCounters } from "../storage/outbox/state.ts";
import { SUSE_TEST_DESTINATION, unitOf } from "./destination.ts";
import { peersOf } from "./peers.ts";

/** The totals of each destination that is configured or has had an outbox, for the history. */
export async function readStagedFlows(relay: Relay): Promise<StagedFlow[]> {
  const peers = peersOf(relay.env);
  const destinations = (await peers.directory().survey()).filter(({ name }) => name !== SUSE_TEST_DESTINATION);
  return Promise.all(
    destinations.map(async ({ name, outboxes }): Promise<StagedFlow> => {
      const counters = sumCounters(await Promise.all(outboxes.map((outbox) => peers.outbox(outbox).totals())));
      const { accepted, delivered, waiting } = counters;
      const amounts = { accepted, delivered, filtered: filteredUnits(counters), waiting: waiting.units };
      return { destination: name, unit: unitOf(name), ...amounts };
    }),
  );
}
