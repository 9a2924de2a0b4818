import type { Setback } from "../../storage/outbox-state.ts";
import { sleep } from "../clock.ts";
import { LaneSender, type RoundContext } from "./lane.ts";

/** Entries divided between two looks at what the network has brought. */
const DIVIDED_AT_ONCE = 4;

/**
 * Runs a round's lanes, `slots` at a time, until they are done, one has a setback, or `mayGoOn` says no. It returns or
 * throws only once nothing is in flight, so that the next round cannot overtake this one.
 */
export async function runRound(
  context: RoundContext,
  slots: number,
  mayGoOn: () => boolean,
): Promise<Setback | undefined> {
  const idle = context.plan.round.lanes
    .map((lane, index) => new LaneSender(context, index, lane))
    .filter((lane) => !lane.finished);
  const setbacks: Setback[] = [];
  const errors: unknown[] = [];

  async function work(): Promise<void> {
    for (let lane = idle.shift(); lane && setbacks.length + errors.length === 0 && mayGoOn(); lane = idle.shift()) {
      const met = await lane.step();
      if (met) setbacks.push(met);
      if (!lane.finished) idle.push(lane);
    }
  }

  const workers = Array.from({ length: Math.min(slots, idle.length) }, () =>
    work().catch((error) => errors.push(error)),
  );
  let running = workers.length > 1;
  void divideAhead(context, () => running && setbacks.length + errors.length === 0);
  await Promise.all(workers);
  running = false;
  if (errors.length > 0) throw errors[0];
  return setbacks.sort((a, b) => (b.retryAfterMs ?? 0) - (a.retryAfterMs ?? 0))[0];
}

/** Divides the round's later entries while its first sends wait for their answers. */
async function divideAhead({ plan, parts, link }: RoundContext, isWanted: () => boolean): Promise<void> {
  const done = Math.min(...plan.round.lanes.map((lane) => lane.done));
  for (const [index, entry] of plan.entries.filter(({ id }) => id > done).entries()) {
    if (!isWanted()) return;
    await parts.prepare(entry);
    if (index % DIVIDED_AT_ONCE === 0) await sleep(link.clock, 0);
  }
}
