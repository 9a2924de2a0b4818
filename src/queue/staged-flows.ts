import type { StagedFlow } from "../observe/chronicle.ts";
import type { Relay } from "../runtime/relay.ts";
import { filteredUnits } from "./books.ts";
import { SUSE_TEST_DESTINATION, unitOf } from "./destination.ts";
import { knownDestinations } from "./known-destinations.ts";
import { peersOf } from "./peers.ts";

/** The totals of each destination that is configured or has had an outbox, for the history. */
export async function readStagedFlows(relay: Relay): Promise<StagedFlow[]> {
  const peers = peersOf(relay.env);
  const names = (await knownDestinations(relay)).filter((name) => name !== SUSE_TEST_DESTINATION);
  return Promise.all(
    names.map(async (destination): Promise<StagedFlow> => {
      const books = await peers.directory(destination, (directory) => directory.totals(destination));
      return {
        destination,
        unit: unitOf(destination),
        accepted: books.accepted,
        delivered: books.delivered,
        filtered: filteredUnits(books),
        waiting: books.waiting.units,
      };
    }),
  );
}
