import type { Batch } from "../codec/batch/batch.ts";
import { payForSampling, sampleFor } from "../inspect/watch/recent-series.ts";
import {
  type Arrival,
  type Failure,
  matchingPositions,
  type Noted,
  type SeriesSample,
} from "../inspect/watch/series-sample.ts";
import { aside, type Watcher, watchersOf } from "../inspect/watch/watchers.ts";
import { RelayError } from "../model/error.ts";
import { printable } from "../model/text.ts";
import type { Relay } from "../runtime/relay.ts";
import { Follower, type Step, wayOf } from "./follower.ts";
import type { WriteRequest } from "./request.ts";
import { RECEIVER_STAGE } from "./stages/receiver-filters.ts";

/** Nothing for a request that is neither sampled nor watched, which then costs no more. */
export function witnessOf(relay: Relay, request: WriteRequest): Witness | undefined {
  const now = Date.now();
  const watchers = watchersOf(relay, request.tenant.name, now);
  const recent = sampleFor(request.tenant, now);
  return recent || watchers.length > 0 ? new Witness(relay, request, watchers, recent) : undefined;
}

/** Records what really becomes of a request's sampled and watched series, so that trace need not guess. */
export class Witness {
  readonly #arrival: Arrival;
  #arrived: Batch | undefined;
  #followed: { sample: SeriesSample; noted: Noted; follower: Follower }[] = [];

  constructor(
    private readonly relay: Relay,
    private readonly request: WriteRequest,
    private readonly watchers: Watcher[],
    private readonly recent: SeriesSample | undefined,
  ) {
    const { call, job, cluster, labels: forced, deltas, test } = request;
    const via = call ? call.url.pathname.slice(0, 100) : `the scrape job "${job}"`;
    this.#arrival = {
      at: Date.now(),
      via,
      cluster,
      forced,
      deltas,
      isTest: !!test,
      isPrepared: request.prepare !== undefined,
    };
  }

  readonly record = (step: Step): void => {
    const { stage, run, before, after, error } = step;
    if (run.arrived !== this.#arrived) this.#begin(run.arrived);
    if (!after) this.#arrival.refusal = { stage: stage.name, ...failureOf(error) };
    else if (after !== before && this.#followed.length > 0) aside(() => this.#follow(step, after));
  };

  failed(destination: string, error: unknown): void {
    this.#arrival.failures ??= new Map();
    this.#arrival.failures.set(destination, failureOf(error));
  }

  /** `refusal` is the error of a request that got no further than the stages. */
  finish(refusal?: unknown): void {
    if (refusal) this.#arrival.refusal ??= { stage: "relay", ...failureOf(refusal) };
    this.#arrival.answeredAt = Date.now();
    for (const watcher of this.watchers) {
      if (!this.#followed.some(({ sample }) => sample === watcher.sample)) continue;
      aside(() => watcher.report(this.relay, { seen: watcher.seen(), captured: [] }));
    }
  }

  #begin(batch: Batch): void {
    this.#arrived = batch;
    this.#followed = [];
    const note = (sample: SeriesSample, among?: number[]) => {
      const noted = sample.add(batch, this.#arrival, among);
      if (noted.series.length > 0) this.#followed.push({ sample, noted, follower: new Follower(noted.positions) });
      return noted.copied;
    };
    for (const watcher of this.watchers) {
      watcher.failed ||= !aside(() => {
        const positions = matchingPositions(batch, watcher.watch.selectors);
        if (watcher.watch.capture) watcher.capture(this.relay, batch, positions);
        else if (positions.length > 0) note(watcher.sample, positions);
      });
    }
    const { recent, request } = this;
    if (recent) aside(() => payForSampling(request.tenant, batch.counts.series, note(recent), Date.now()));
  }

  #follow(step: Step, after: Batch): void {
    const stop = { way: wayOf(step), stage: step.stage.name, reason: Object.keys(step.run.filtered).at(-1) };
    for (const { sample, noted, follower } of this.#followed) {
      const { from, to } = follower.advance(step);
      if (to === from && stop.stage !== RECEIVER_STAGE) continue;
      const unprepared: number[] = [];
      noted.series.forEach((series, index) => {
        // A later request may have brought the series while this one waited.
        if (series.arrival !== this.#arrival || from[index] === -1) return;
        if (to[index] === -1) series.stops = [...(series.stops ?? []), stop];
        else if (stop.stage === RECEIVER_STAGE && !series.prepared) unprepared.push(index);
      });
      const positions = unprepared.map((index) => to[index] as number);
      sample.copy(after, positions, (copy, nth) => {
        const series = noted.series[unprepared[nth] as number];
        if (series) series.prepared = copy;
      });
    }
  }
}

/** Only a RelayError's message is fit to be shown. */
function failureOf(error: unknown): Failure {
  if (error instanceof RelayError) return { status: error.status, message: printable(error.message, 500) };
  return { status: 503, message: "the relay could not finish it, and its log has the cause" };
}
