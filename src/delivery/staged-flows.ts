import type { StagedFlow } from "../observe/chronicle.ts";
import type { Relay } from "../runtime/relay.ts";
import { destinationsOf, kindOf, SUSE_TEST_DESTINATION } from "./destination.ts";
import { peersOf } from "./peers.ts";

/** The totals of each destination that is configured or has had an outbox, for the history. */
export async function readStagedFlows({ config, env }: Relay): Promise<StagedFlow[]> {
  const peers = peersOf(env);
  const catalogued = await peers.catalogue((catalogue) => catalogue.destinations());
  const names = new Set([...destinationsOf(config).keys(), ...catalogued]);
  names.delete(SUSE_TEST_DESTINATION);
  return Promise.all(
    [...names].map(async (destination): Promise<StagedFlow> => {
      const books = await peers.directory(destination, (directory) => directory.totals(destination));
      return {
        destination,
        unit: kindOf(destination) === "suse" ? "bundles" : "samples",
        accepted: books.accepted,
        delivered: books.delivered,
        filtered: Object.values(books.filtered).reduce((sum, units) => sum + units, 0),
        waiting: books.waiting.units,
      };
    }),
  );
}
