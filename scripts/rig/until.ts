import { setTimeout as sleep } from "node:timers/promises";

export interface UntilOptions {
  /** Completes "gave up waiting for ...". */
  what?: string;
  timeoutMs?: number;
  intervalMs?: number;
}

/** Polls until `condition` gives something truthy, and returns that. A condition that throws is not met yet. */
export async function until<Value>(
  condition: () => Value | Promise<Value>,
  { what = String(condition), timeoutMs = 45_000, intervalMs = 25 }: UntilOptions = {},
): Promise<Exclude<Value, false | 0 | "" | null | undefined>> {
  const deadline = Date.now() + timeoutMs;
  let cause: unknown;
  for (let wait = intervalMs; Date.now() < deadline; wait = Math.min(wait * 1.2, intervalMs * 8)) {
    try {
      const value = await condition();
      if (value) return value as Exclude<Value, false | 0 | "" | null | undefined>;
    } catch (error) {
      cause = error;
    }
    await sleep(wait);
  }
  throw new Error(`gave up waiting for ${what} after ${timeoutMs} ms`, { cause });
}
