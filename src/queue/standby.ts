// Every isolate that sends keeps its own record of the first url, and merges it with the directory's now and then.
import type { FirstUrl } from "../storage/standby-store.ts";
import type { Destination } from "./destination.ts";

/** The same whatever the order in which records meet. */
export function mergeRecords(one: FirstUrl, other: FirstUrl): FirstUrl {
  const answeredAt = Math.max(one.answeredAt, other.answeredAt);
  const runs = [one, other].flatMap(({ failing }) => (failing && failing.at > answeredAt ? failing : []));
  const latest = runs.toSorted((a, b) => a.at - b.at).at(-1);
  // A run that began before the last answer is known to have gone on only at its latest failure.
  const since = Math.min(...runs.map((run) => (run.since > answeredAt ? run.since : run.at)));
  return { answeredAt, failing: latest && { ...latest, since } };
}

/** Since when the standby is in use, if it is. */
export function standbySince({ standbyAfterMs }: Destination, { failing }: FirstUrl): number | undefined {
  const since = failing && standbyAfterMs && failing.since + standbyAfterMs;
  return since && failing.at >= since ? since : undefined;
}
