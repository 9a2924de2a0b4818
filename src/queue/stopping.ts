import type { Relay } from "../runtime/relay.ts";
import { thisIsolate } from "../runtime/this-isolate.ts";
import { outboxesOf, peersOf } from "./peers.ts";

/**
 * Lets the sends in flight finish and stores their answers, so that the next run repeats none. Nothing is sent after,
 * except by the outboxes of a cluster's other instances.
 */
export async function finishSends({ env }: Relay): Promise<void> {
  const peers = peersOf(env);
  await Promise.allSettled((await outboxesOf(peers)).map((outbox) => peers.outbox(outbox).finish(thisIsolate())));
}
