import { setTimeout } from "node:timers/promises";
import type { BackendKind } from "../rig/backends.ts";
import { Random } from "../rig/random.ts";
import { NumberRecord, type Score, type Unit } from "./record.ts";
import { keepSending } from "./senders.ts";
import { SUBJECTS, type Subject, type View } from "./subjects.ts";
import { startUpstream, type Upstream } from "./upstream.ts";

export interface ChaosOptions {
  kills: number;
  seed: number;
  /** Small tenants, beside the busy ones. */
  sites: number;
  /** Otherwise the upstream accepts everything, and the kills are the only trouble. */
  hostile: boolean;
  /** Whose model judges the samples that get past the faults. */
  backend: BackendKind;
  onKill?(count: number): void;
}

export interface Result extends Score {
  unit: Unit;
  deadLetters?: number;
  /** How many of the refused can still be replayed. */
  kept?: number;
}

const UPTIME_MS = [200, 2500] as const;
/** With no arrival for this long, what is missing is lost. */
const PATIENCE_MS = 30_000;

export function newRecords(hostile: boolean): Record<Unit, NumberRecord> {
  return { samples: new NumberRecord("samples", hostile), bundles: new NumberRecord("bundles", hostile) };
}

/** Every subject lives for the same times between kills, and its upstream draws from the same sequence of faults. */
export async function runChaos(name: keyof typeof SUBJECTS, options: ChaosOptions): Promise<Result[]> {
  const records = newRecords(options.hostile);
  const upstream = await startUpstream(records, new Random(options.seed + 1), options);
  const subject = await SUBJECTS[name](upstream, options.sites);
  const stop = new AbortController();
  try {
    const sending = subject.senders.map(({ shape, to }, index) =>
      keepSending(to, shape, `sender-${index}`, records[shape.unit], stop.signal),
    );
    await Promise.all([...sending, killAgainAndAgain(subject, options, stop)]);
    upstream.calm();
    await subject.start();
    const used = [...new Set(subject.senders.map(({ shape }) => records[shape.unit]))];
    await awaitArrivals(subject, upstream, used);
    return await resultsOf(subject, used);
  } finally {
    stop.abort();
    await subject.kill();
    await upstream.stop();
  }
}

/** Leaves the subject dead and the senders stopped, so that no request prompts the last recovery. */
async function killAgainAndAgain(subject: Subject, { kills, seed, onKill }: ChaosOptions, stop: AbortController) {
  const random = new Random(seed);
  for (let kill = 1; kill <= kills && !stop.signal.aborted; kill++) {
    if (kill > 1) await subject.start();
    await setTimeout(random.int(...UPTIME_MS));
    await subject.kill();
    onKill?.(kill);
  }
  stop.abort();
}

export async function awaitArrivals(subject: View, upstream: Upstream, records: NumberRecord[]): Promise<void> {
  let lost = Number.POSITIVE_INFINITY;
  for (let progressAt = Date.now(); Date.now() - progressAt < PATIENCE_MS; await setTimeout(250)) {
    upstream.collect();
    const missing = records.reduce((sum, record) => sum + record.score().lost, 0);
    if (missing < lost) [lost, progressAt] = [missing, Date.now()];
    if (lost === 0 && (await resultsOf(subject, records)).every(isAccountedFor)) return;
  }
}

export function resultsOf(subject: View, records: NumberRecord[]): Promise<Result[]> {
  const resultOf = async (record: NumberRecord) => {
    const { unit } = record;
    const deadLetters = await subject.deadLetters?.(unit);
    const samples = unit === "samples" ? await subject.keptSamples?.() : undefined;
    const kept = samples ? record.refused().filter((number) => samples.has(number)).length : deadLetters;
    return { unit, ...record.score(), deadLetters, kept };
  };
  return Promise.all(records.map(resultOf));
}

/** A request that was stored, and not acknowledged before the last kill, may add a dead letter. */
function isAccountedFor({ refused, kept = refused }: Result): boolean {
  return kept >= refused;
}

export function isFlawless(result: Result): boolean {
  return result.acknowledged > 0 && result.lost === 0 && result.outOfOrder === 0 && isAccountedFor(result);
}
