import type { Relay } from "../runtime/relay.ts";
import { outboxesOf, peersOf } from "./peers.ts";

/** Lets the sends in flight finish and stores their answers, so that the next run repeats none. Nothing is sent after. */
export async function finishSends({ env }: Relay): Promise<void> {
  const peers = peersOf(env);
  await Promise.allSettled((await outboxesOf(peers)).map((outbox) => peers.outbox(outbox).finish()));
}
