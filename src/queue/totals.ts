import { groupBy } from "../model/entry-of.ts";
import type { StagedFlow } from "../observe/chronicle.ts";
import type { Relay } from "../runtime/relay.ts";
import { sumCounters, workOf } from "../storage/outbox/state.ts";
import { SUSE_TEST_DESTINATION, unitOf } from "./destination.ts";
import { peersOf } from "./peers.ts";

/** For the history: what each destination and its backends have done, without the counters that moved queues brought along. */
export async function readStagedFlows(relay: Relay): Promise<StagedFlow[]> {
  const peers = peersOf(relay.env);
  const listed = (await peers.directory().survey()).filter(({ name }) => name !== SUSE_TEST_DESTINATION);
  const destinations = [...groupBy(listed, ({ name, backendOf }) => backendOf ?? name)];
  return Promise.all(
    destinations.map(async ([name, members]): Promise<StagedFlow> => {
      const outboxes = members.flatMap((member) => member.outboxes);
      const counters = sumCounters(await Promise.all(outboxes.map((outbox) => peers.outbox(outbox).totals())));
      const work = workOf(counters);
      for (const field of ["accepted", "delivered", "filtered"] as const)
        work[field] -= counters.inherited?.[field] ?? 0;
      return { destination: name, unit: unitOf(name), ...work, waiting: counters.waiting.units };
    }),
  );
}
