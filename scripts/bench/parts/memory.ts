import { setTimeout } from "node:timers/promises";
import { freePort } from "../../rig/ports.ts";
import { relay } from "../contender.ts";
import { type MemoryProbe, probeMemory, totalOf } from "../isolate-memory.ts";
import { LARGEST_REQUESTS } from "../largest.ts";
import { sendAll } from "../load.ts";
import { arrival, type Shot, shotsOf } from "../measure.ts";
import { type BenchPart, verdict } from "../part.ts";
import { LARGEST_OF_RECEIVERS } from "../receiver-shots.ts";
import { startSink } from "../sink.ts";

const AT_ONCE = 32;
const LIMIT_MB = 100;
/** Requests hold their memory while they wait for the upstream. */
const UPSTREAM_MS = 50;
/** A reading may stop the relay, so it then gets this many times as long to run. */
const PAUSE_FACTOR = 3;
const PAUSE_MS = { least: 20, most: 400 };

const REWRITING = {
  write_relabel_configs: [{ action: "labeldrop", regex: "prometheus_replica" }],
  protobuf_message: "io.prometheus.write.v2.Request",
};
const DESTINATIONS = {
  "proxy, relabelled, as 2.0": { mode: "proxy", ...REWRITING },
  "staged, as 1.0": { mode: "staged" },
};

const megabytes = (bytes: number) => (bytes / 1e6).toFixed(0);

/** What `read` says, again and again, until `work` is done. */
async function readDuring<T>(work: Promise<void>, read: () => Promise<T>): Promise<T[]> {
  const readings: T[] = [];
  const done = work.then(() => true);
  // A failure is thrown by the race below, but may come during a reading.
  done.catch(() => {});
  for (;;) {
    const start = performance.now();
    readings.push(await read());
    const pause = Math.min(PAUSE_MS.most, PAUSE_MS.least + (performance.now() - start) * PAUSE_FACTOR);
    if (await Promise.race([done, setTimeout(pause, false)])) return readings;
  }
}

/** The readings during each burst. One relay takes them all in turn, since WebAssembly memory never shrinks. */
async function watch<T>(
  destination: object,
  bursts: Shot[][],
  read: (probe: MemoryProbe) => Promise<T>,
): Promise<T[][]> {
  const sink = await startSink({ delayMs: UPSTREAM_MS });
  const inspectorPort = await freePort();
  const running = await relay(destination, {}, { inspectorPort })(sink.url);
  const probe = await probeMemory(inspectorPort);
  try {
    const readings: T[][] = [];
    for (const shots of bursts) {
      const before = sink.tally();
      const delivered = sendAll(running, shots, shots.length).then(() => arrival("memory", sink, shots, before));
      readings.push(await readDuring(delivered, () => read(probe)));
      console.error(`memory, burst ${readings.length}/${bursts.length}: ${readings.at(-1)?.length} readings`);
    }
    return readings;
  } finally {
    probe.close();
    await running.stop();
    await sink.stop();
  }
}

async function rowsFor(work: string, destination: object, bursts: Shot[][]): Promise<Record<string, string>[]> {
  const live = await watch(destination, bursts, (probe) => probe.live());
  const uncollected = await watch(destination, bursts, (probe) => probe.uncollected());
  return Object.keys({ ...LARGEST_REQUESTS, ...LARGEST_OF_RECEIVERS }).map((request, index) => {
    const peak = (live[index] ?? []).reduce((most, reading) => (totalOf(reading) > totalOf(most) ? reading : most));
    return {
      Work: work,
      Request: request,
      Heap: megabytes(peak.heap),
      Buffers: megabytes(peak.buffers),
      WebAssembly: megabytes(peak.wasm),
      "Live MB": megabytes(totalOf(peak)),
      Target: verdict(totalOf(peak) / 1e6, { atMost: LIMIT_MB }),
      Readings: String(live[index]?.length),
      "With garbage": megabytes(Math.max(...(uncollected[index] ?? [])) + peak.wasm),
    };
  });
}

export const memory: BenchPart = {
  name: "memory",
  description: "the isolate's memory under 32 of the largest requests at once",
  async run() {
    const bursts = Object.values(LARGEST_REQUESTS).map((build) => shotsOf(build(AT_ONCE)));
    bursts.push(...Object.values(LARGEST_OF_RECEIVERS).map((build) => build(AT_ONCE)));
    const rows = [];
    for (const [work, destination] of Object.entries(DESTINATIONS))
      rows.push(...(await rowsFor(work, destination, bursts)));
    return [{ title: `Memory under ${AT_ONCE} of the largest requests at once`, rows }];
  },
};
