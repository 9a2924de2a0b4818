import type { DestinationHistory, RelayHistory } from "../api/history.ts";
import { destinationOfBackend } from "../model/backends.ts";
import { QUEUE_COUNTERS } from "./counters.ts";
import { endOfStep, type Flow, type History, STEP_MS } from "./history.ts";
import { type Amounts, addTo, nameOf } from "./key.ts";
import { rowsOf } from "./read.ts";
import type { Totals } from "./totals.ts";

export interface StagedFlow extends Flow {
  unit: DestinationHistory["unit"];
}

export interface ChronicleSources {
  now(): number;
  alarm: { getAlarm(): Promise<number | null>; setAlarm(at: number): Promise<void> };
  /** What the outboxes have counted, for every destination. */
  stagedFlows(): Promise<StagedFlow[]>;
}

/** Writes the history: a reading at the end of each step for as long as the totals change, and then no alarm at all. */
export class Chronicle {
  constructor(
    private readonly history: History,
    private readonly totals: Totals,
    private readonly sources: ChronicleSources,
  ) {}

  /** Given counts that are new. A scrape or a health check moves no data, and asks for no reading. */
  async notice(amounts: Amounts): Promise<void> {
    if (amounts.some(([key]) => nameOf(key) !== "http_requests" && nameOf(key) !== "faults"))
      await this.#askForReading();
  }

  async takeReading(): Promise<void> {
    const flows = await this.#currentFlows();
    if (!this.history.differsFrom(flows)) return;
    const now = this.sources.now();
    this.history.add(flows, now);
    await this.sources.alarm.setAlarm(endOfStep(now));
  }

  async read(): Promise<RelayHistory> {
    const flows = await this.#currentFlows();
    // An operator who discards or moves a backlog changes it with nothing counted here.
    if (this.history.differsFrom(flows)) await this.#askForReading();
    const now = this.sources.now();
    const names = ["upstream_requests", "upstream_request_seconds"] as const;
    const upstream = rowsOf([...names], this.totals.rates(names, now));
    const destinations = this.history.read(flows, now).map(({ flow: { destination, unit }, live, points }) => {
      const requests = sumsOf(upstream.upstream_requests).get(destination) ?? 0;
      const seconds = sumsOf(upstream.upstream_request_seconds).get(destination) ?? 0;
      const latencyMs = requests > 0 ? (1000 * seconds) / requests : undefined;
      return { name: destination, unit, live: { ...live, requests, latencyMs }, points };
    });
    return { now, stepMs: STEP_MS, destinations };
  }

  async #askForReading(): Promise<void> {
    const { alarm, now } = this.sources;
    if ((await alarm.getAlarm()) === null) await alarm.setAlarm(endOfStep(now()));
  }

  async #currentFlows(): Promise<StagedFlow[]> {
    const flows = await this.sources.stagedFlows();
    const names = QUEUE_COUNTERS.filter((name) => name !== "unconfirmed");
    const unstaged = rowsOf(names, this.totals.read(names));
    for (const name of names) {
      const sums = sumsOf(unstaged[name]);
      for (const flow of flows) flow[name] += sums.get(flow.destination) ?? 0;
    }
    return flows;
  }
}

/** A backend's amounts count for its destination too. */
function sumsOf(rows: { destination: string; amount: number }[]): Map<string, number> {
  const sums = new Map<string, number>();
  for (const { destination, amount } of rows) {
    for (const name of new Set([destination, destinationOfBackend(destination)])) addTo(sums, name, amount);
  }
  return sums;
}
