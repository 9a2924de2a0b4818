import type { StagedFlow } from "../observe/chronicle.ts";
import type { Relay } from "../runtime/relay.ts";
import { sumCounters, workOf } from "../storage/outbox/state.ts";
import { SUSE_TEST_DESTINATION, unitOf } from "./destination.ts";
import { peersOf } from "./peers.ts";

/** For the history: what each destination has done itself, without the counters that moved queues brought along. */
export async function readStagedFlows(relay: Relay): Promise<StagedFlow[]> {
  const peers = peersOf(relay.env);
  const destinations = (await peers.directory().survey()).filter(({ name }) => name !== SUSE_TEST_DESTINATION);
  return Promise.all(
    destinations.map(async ({ name, outboxes }): Promise<StagedFlow> => {
      const counters = sumCounters(await Promise.all(outboxes.map((outbox) => peers.outbox(outbox).totals())));
      const work = workOf(counters);
      for (const field of ["accepted", "delivered", "filtered"] as const)
        work[field] -= counters.inherited?.[field] ?? 0;
      return { destination: name, unit: unitOf(name), ...work, waiting: counters.waiting.units };
    }),
  );
}
