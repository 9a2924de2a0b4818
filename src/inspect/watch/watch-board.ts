import type { Labels } from "../../model/series.ts";
import type { SampledSeries } from "./series-sample.ts";

/** How often an isolate with traffic asks what operators are watching. */
export const POLL_MS = 3000;

/** An operator's question to every isolate: a tenant's sample, or with `capture` its series as they arrive. */
export interface Watch {
  id: string;
  tenant: string;
  until: number;
  capture?: { selector: string | undefined; limit: number };
}

export interface Findings {
  samples: SampledSeries[];
  captured: Labels[];
}

export interface WatchBoardApi {
  /** Whether any isolate but `isolate` has had traffic lately, and so may answer. */
  open(watch: Watch, isolate: string): boolean;
  poll(isolate: string): Watch[];
  report(id: string, findings: Findings): void;
  /** What has been reported since the last call. */
  take(id: string): Findings;
}

const MOST_WATCHES = 16;
const MOST_SAMPLES = 16;
const MOST_CAPTURED = 2000;
const ISOLATE_QUIET_MS = 60_000;

/** Where operators' questions and isolates' answers meet. It stores nothing: all of it lapses within a minute. */
export class WatchBoard implements WatchBoardApi {
  /** A watch outlasts its operator's wait for samples, which can be a megabyte each and are kept only while `awaited`. */
  readonly #watches = new Map<string, { watch: Watch; findings: Findings; awaited: boolean }>();
  #lastPolls: { isolate: string; at: number }[] = [];

  constructor(private readonly now: () => number) {}

  open(watch: Watch, isolate: string): boolean {
    const awaited = this.#lastPolls.some((poll) => poll.isolate !== isolate && this.now() - poll.at < ISOLATE_QUIET_MS);
    this.#watches.set(watch.id, { watch, findings: { samples: [], captured: [] }, awaited });
    for (const id of [...this.#watches.keys()].slice(0, -MOST_WATCHES)) this.#watches.delete(id);
    return awaited;
  }

  poll(isolate: string): Watch[] {
    const now = this.now();
    // The last two isolates are enough to tell whether there is one other than the asker.
    this.#lastPolls = [{ isolate, at: now }, ...this.#lastPolls.filter((poll) => poll.isolate !== isolate)].slice(0, 2);
    for (const [id, { watch }] of this.#watches) if (watch.until + POLL_MS < now) this.#watches.delete(id);
    return [...this.#watches.values()].map(({ watch }) => watch).filter(({ until }) => until > now);
  }

  report(id: string, { samples, captured }: Findings): void {
    const entry = this.#watches.get(id);
    if (!entry) return;
    entry.findings = {
      samples: entry.awaited ? [...entry.findings.samples, ...samples].slice(0, MOST_SAMPLES) : [],
      captured: [...entry.findings.captured, ...captured].slice(0, MOST_CAPTURED),
    };
  }

  take(id: string): Findings {
    const entry = this.#watches.get(id);
    const none = { samples: [], captured: [] };
    const findings = entry?.findings ?? none;
    if (entry) this.#watches.set(id, { watch: entry.watch, findings: none, awaited: false });
    return findings;
  }
}
