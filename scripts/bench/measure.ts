import { setTimeout } from "node:timers/promises";
import type { MetricsFormat } from "../../src/model/payload.ts";
import type { Labels } from "../../src/model/series.ts";
import type { Contender, Running } from "./contender.ts";
import { CONNECTIONS, type Post, remoteWritePost, sendAll } from "./load.ts";
import { type BenchOptions, median, quantile } from "./part.ts";
import { type Sink, startSink, type Tally } from "./sink.ts";
import { cpuSeconds, peakResidentBytes } from "./usage.ts";
import { buildWorkload, type WorkloadRequest } from "./workload.ts";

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

interface RoundFigures {
  samplesPerCpuSecond: number;
  cpuMsPerRequest: number;
  p50Ms: number;
  p99Ms: number;
  /** Of all that arrived. Programs that were given the same work must agree on it. */
  labelBytes: number;
}

export interface Figures extends RoundFigures {
  /** Over all rounds. */
  peakBytes: number;
}

const SAMPLES_PER_ROUND = 1_500_000;
const STALL_MS = 60_000;

/** Enough requests of one size to warm up and then run every round. */
export function workloadFor(
  { scale, rounds, warmUps = 1 }: BenchOptions,
  series: number,
  format?: MetricsFormat,
): WorkloadRequest[] {
  const perRound = Math.max(CONNECTIONS, Math.round((SAMPLES_PER_ROUND * scale) / series));
  return buildWorkload({ series, requests: perRound * (rounds + warmUps), format });
}

export function remoteWriteShots(options: BenchOptions, series: number, format?: MetricsFormat): Shot[] {
  return shotsOf(workloadFor(options, series, format));
}

/** `keeps` says which series the contender's rules let through. */
export function shotsOf(workload: readonly WorkloadRequest[], keeps: (labels: Labels) => boolean = () => true): Shot[] {
  return workload.map(({ body, format, labels, values }) => {
    const kept = values.filter((_, index) => keeps(labels[index] as Labels));
    const arrives = { samples: kept.length, valueSum: kept.reduce((sum, value) => sum + value, 0) };
    return { ...remoteWritePost(body, format), samples: values.length, arrives };
  });
}

/**
 * Median figures for each trial. Its shots are cut into a warm-up and the rounds. All programs stay running, and take
 * turns within each round, so that a slow minute falls on all alike.
 */
export async function measureAll<T extends Trial>(
  trials: readonly T[],
  { rounds, warmUps = 1 }: BenchOptions,
): Promise<(T & Figures)[]> {
  const sink = await startSink();
  const runs: { trial: T; running: Running; figures: RoundFigures[] }[] = [];
  try {
    for (const trial of trials) runs.push({ trial, running: await trial.contender(sink.url), figures: [] });
    for (let round = 1 - warmUps; round <= rounds; round++) {
      for (const { trial, running, figures } of runs) {
        const size = Math.floor(trial.shots.length / (rounds + warmUps));
        const end = (round + warmUps) * size;
        const measured = await measure(trial.name, running, sink, trial.shots.slice(end - size, end));
        if (round > 0) figures.push(measured);
        const stage = round > 0 ? `round ${round}/${rounds}` : "warm-up";
        console.error(`${stage}, ${trial.name}: ${measured.cpuMsPerRequest.toFixed(2)} ms of CPU a request`);
      }
    }
    return runs.map(({ trial, running, figures }) => ({
      ...trial,
      ...medians(figures),
      peakBytes: peakResidentBytes(running.pid),
    }));
  } finally {
    await Promise.all(runs.map(({ running }) => running.stop()));
    await sink.stop();
  }
}

function medians(rounds: RoundFigures[]): RoundFigures {
  const of = (key: keyof RoundFigures) => median(rounds.map((round) => round[key]));
  return {
    samplesPerCpuSecond: of("samplesPerCpuSecond"),
    cpuMsPerRequest: of("cpuMsPerRequest"),
    p50Ms: of("p50Ms"),
    p99Ms: of("p99Ms"),
    labelBytes: rounds.reduce((sum, round) => sum + round.labelBytes, 0),
  };
}

async function measure(name: string, running: Running, sink: Sink, shots: readonly Shot[]): Promise<RoundFigures> {
  const before = { tally: sink.tally(), seconds: cpuSeconds(running.pid) };
  const latencies = await sendAll(running, shots);
  await arrival(name, sink, shots, before.tally);
  const seconds = cpuSeconds(running.pid) - before.seconds;
  return {
    samplesPerCpuSecond: shots.reduce((sum, shot) => sum + shot.samples, 0) / seconds,
    cpuMsPerRequest: (seconds * 1000) / shots.length,
    p50Ms: quantile(latencies, 0.5),
    p99Ms: quantile(latencies, 0.99),
    labelBytes: sink.tally().labelBytes - before.tally.labelBytes,
  };
}

/** Waits for every sample of `shots` to be added to `before`, and fails if any is missing, repeated or altered. */
export async function arrival(
  name: string,
  sink: Sink,
  shots: readonly Pick<Shot, "arrives">[],
  before: Tally,
): Promise<void> {
  const samples = shots.reduce((sum, shot) => sum + shot.arrives.samples, before.samples);
  const valueSum = shots.reduce((sum, shot) => sum + shot.arrives.valueSum, before.valueSum);
  let arrived = sink.tally();
  for (let progressAt = Date.now(); arrived.samples < samples && Date.now() - progressAt < STALL_MS; ) {
    await setTimeout(20);
    const now = sink.tally();
    if (now.samples > arrived.samples) progressAt = Date.now();
    arrived = now;
  }
  if (arrived.samples !== samples) {
    throw new Error(`${name}: ${arrived.samples - before.samples} samples arrived, not ${samples - before.samples}`);
  }
  if (arrived.valueSum !== valueSum) throw new Error(`${name}: the samples arrived with other values`);
}
