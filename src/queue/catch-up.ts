// Prometheus refuses samples that are an hour behind its newest. So while a backend lacks recent samples, no send may get
// far ahead of the slowest healthy queue.

const WINDOW_MS = 15 * 60_000;
const RECENT_MS = 5 * 60_000;

/** Whether the backend has recent samples, so that no order of sending could save older ones. */
export function isCurrent(deliveredUpToMs: number, now: number): boolean {
  return deliveredUpToMs >= now - RECENT_MS;
}

/** The newest sample that may be sent while a backend is not current. */
export function horizonOf(slowestMs: number): number {
  return slowestMs + WINDOW_MS;
}
