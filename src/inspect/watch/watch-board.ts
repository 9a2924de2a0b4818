import { formatSeries, type Labels } from "../../model/series.ts";
import type { Selector } from "../../policy/selector.ts";
import type { Seen } from "./series-sample.ts";

/** How often an isolate with traffic asks what operators are watching. */
export const POLL_MS = 3000;
export const MOST_TRACED = 20;

/** An operator's question to every isolate: what becomes of a tenant's series, or with `capture` only their labels. */
export interface Watch {
  id: string;
  tenant: string;
  until: number;
  /** None: every series. */
  selectors: Selector[];
  /** How many to capture. */
  capture?: number;
}

export interface Findings {
  seen: Seen[];
  captured: Labels[];
}

export interface WatchBoardApi {
  /** Opens a watch, or renews it. True if it is new, and an isolate other than `isolate` may soon answer. */
  open(watch: Watch, isolate: string): boolean;
  poll(isolate: string): Watch[];
  report(id: string, findings: Findings): void;
  /** All that has been seen, and what has been captured since the last call. */
  take(id: string): Findings;
}

export const MOST_WATCHES = 16;
const MOST_CAPTURED = 2000;
const ISOLATE_QUIET_MS = 60_000;

/** The latest sighting of each series. It gives one more than are traced, to show that there are more. */
export function latestOf(sightings: Seen[]): Seen[] {
  const oldestFirst = sightings.toSorted((a, b) => a.arrival.at - b.arrival.at);
  const latest = new Map(oldestFirst.map((seen) => [formatSeries(seen.labels), seen]));
  return [...latest.keys()]
    .sort()
    .slice(0, MOST_TRACED + 1)
    .map((key) => latest.get(key) as Seen);
}

/** Where operators' questions and isolates' answers meet. It stores nothing: all of it lapses within minutes. */
export class WatchBoard implements WatchBoardApi {
  readonly #watches = new Map<string, { watch: Watch; findings: Findings }>();
  #lastPolls: { isolate: string; at: number }[] = [];

  constructor(private readonly now: () => number) {}

  open(watch: Watch, isolate: string): boolean {
    const known = this.#watches.get(watch.id);
    const findings = known && known.watch.until > this.now() ? known.findings : undefined;
    this.#watches.delete(watch.id);
    this.#watches.set(watch.id, { watch, findings: findings ?? { seen: [], captured: [] } });
    for (const id of [...this.#watches.keys()].slice(0, -MOST_WATCHES)) this.#watches.delete(id);
    return (
      !findings && this.#lastPolls.some((poll) => poll.isolate !== isolate && this.now() - poll.at < ISOLATE_QUIET_MS)
    );
  }

  poll(isolate: string): Watch[] {
    const now = this.now();
    // The last two isolates are enough to tell whether there is one other than the asker.
    this.#lastPolls = [{ isolate, at: now }, ...this.#lastPolls.filter((poll) => poll.isolate !== isolate)].slice(0, 2);
    for (const [id, { watch }] of this.#watches) if (watch.until + POLL_MS < now) this.#watches.delete(id);
    return [...this.#watches.values()].map(({ watch }) => watch).filter(({ until }) => until > now);
  }

  report(id: string, { seen, captured }: Findings): void {
    const entry = this.#watches.get(id);
    if (!entry) return;
    entry.findings = {
      seen: latestOf([...entry.findings.seen, ...seen]),
      captured: [...entry.findings.captured, ...captured].slice(0, MOST_CAPTURED),
    };
  }

  take(id: string): Findings {
    const entry = this.#watches.get(id);
    const findings = entry?.findings ?? { seen: [], captured: [] };
    if (entry) entry.findings = { seen: findings.seen, captured: [] };
    return findings;
  }
}
