import { setTimeout } from "node:timers/promises";
import type { MetricsFormat } from "../../src/model/payload.ts";
import type { Labels } from "../../src/model/series.ts";
import type { Contender } from "./contender.ts";
import { type Post, remoteWritePost, sendAll } from "./load.ts";
import { type BenchOptions, median, quantile } from "./part.ts";
import { type Sink, startSink } from "./sink.ts";
import { cpuSeconds, peakResidentBytes } from "./usage.ts";
import { buildWorkload } from "./workload.ts";

export interface Shot extends Post {
  /** Samples in the request. */
  samples: number;
  /** What must reach the sink because of it. */
  arrives: { samples: number; valueSum: number };
}

export interface Trial {
  name: string;
  contender: Contender;
  shots: readonly Shot[];
}

export interface Figures {
  samplesPerCpuSecond: number;
  cpuMsPerRequest: number;
  p50Ms: number;
  p99Ms: number;
  peakBytes: number;
  /** Of all that arrived. Programs that were given the same work must agree on it. */
  labelBytes: number;
}

const SAMPLES_PER_ROUND = 6_000_000;
const WARM_UP_SHARE = 1 / 3;
const STALL_MS = 60_000;

/** A round's requests of one size. `keeps` says which series the contender's rules let through. */
export function remoteWriteShots(
  { scale }: BenchOptions,
  series: number,
  format: MetricsFormat = "remote-write-1",
  keeps: (labels: Labels) => boolean = () => true,
): Shot[] {
  const requests = Math.max(12, Math.round((SAMPLES_PER_ROUND * scale) / series));
  return buildWorkload({ series, requests, format }).map(({ body, labels, values }) => {
    const kept = values.filter((_, index) => keeps(labels[index] as Labels));
    const arrives = { samples: kept.length, valueSum: kept.reduce((sum, value) => sum + value, 0) };
    return { ...remoteWritePost(body, format), samples: series, arrives };
  });
}

/** Median figures for each trial. A round runs them all in turn, so that a slow minute falls on all alike. */
export async function measureAll<T extends Trial>(
  trials: readonly T[],
  { rounds }: BenchOptions,
): Promise<(T & Figures)[]> {
  const results = trials.map((trial) => ({ trial, figures: [] as Figures[] }));
  for (let round = 1; round <= rounds; round++) {
    for (const { trial, figures } of results) {
      const measured = await measure(trial);
      figures.push(measured);
      console.error(
        `round ${round}/${rounds}, ${trial.name}: ${measured.cpuMsPerRequest.toFixed(2)} ms of CPU a request`,
      );
    }
  }
  return results.map(({ trial, figures }) => ({ ...trial, ...medians(figures) }));
}

function medians(rounds: Figures[]): Figures {
  const keys = Object.keys(rounds[0] ?? {}) as (keyof Figures)[];
  return Object.fromEntries(keys.map((key) => [key, median(rounds.map((round) => round[key]))])) as unknown as Figures;
}

async function measure({ name, contender, shots }: Trial): Promise<Figures> {
  const warmUp = shots.slice(0, shots.length * WARM_UP_SHARE);
  const timed = shots.slice(warmUp.length);
  const sink = await startSink();
  const running = await contender(sink.url);
  try {
    await sendAll(running, warmUp);
    await arrival(name, sink, warmUp);
    const before = cpuSeconds(running.pid);
    const latencies = await sendAll(running, timed);
    await arrival(name, sink, shots);
    const seconds = cpuSeconds(running.pid) - before;
    return {
      samplesPerCpuSecond: timed.reduce((sum, shot) => sum + shot.samples, 0) / seconds,
      cpuMsPerRequest: (seconds * 1000) / timed.length,
      p50Ms: quantile(latencies, 0.5),
      p99Ms: quantile(latencies, 0.99),
      peakBytes: peakResidentBytes(running.pid),
      labelBytes: sink.tally().labelBytes,
    };
  } finally {
    await running.stop();
    await sink.stop();
  }
}

/** Waits for every sample of `shots`, and fails if any is missing, repeated or altered. */
async function arrival(name: string, sink: Sink, shots: readonly Shot[]): Promise<void> {
  const samples = shots.reduce((sum, shot) => sum + shot.arrives.samples, 0);
  const valueSum = shots.reduce((sum, shot) => sum + shot.arrives.valueSum, 0);
  let arrived = sink.tally();
  for (let progressAt = Date.now(); arrived.samples < samples && Date.now() - progressAt < STALL_MS; ) {
    await setTimeout(20);
    const now = sink.tally();
    if (now.samples > arrived.samples) progressAt = Date.now();
    arrived = now;
  }
  if (arrived.samples !== samples) throw new Error(`${name}: ${arrived.samples} samples arrived, not ${samples}`);
  if (arrived.valueSum !== valueSum) throw new Error(`${name}: the samples arrived with other values`);
}
