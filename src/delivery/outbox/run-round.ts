import type { Setback } from "../../storage/outbox-state.ts";
import { LaneSender, type RoundContext } from "./lane.ts";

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
  await Promise.all(workers);
  if (errors.length > 0) throw errors[0];
  return setbacks.sort((a, b) => (b.retryAfterMs ?? 0) - (a.retryAfterMs ?? 0))[0];
}
