import { setTimeout } from "node:timers/promises";
import { freePort } from "../../rig/ports.ts";
import { relay } from "../contender.ts";
import { type IsolateMemory, type MemoryProbe, probeMemory } from "../isolate-memory.ts";
import { LARGEST_REQUESTS } from "../largest.ts";
import { sendAll } from "../load.ts";
import { arrival, type Shot, shotsOf } from "../measure.ts";
import { type BenchPart, verdict } from "../part.ts";
import { startSink } from "../sink.ts";

const AT_ONCE = 32;
const LIMIT_MB = 100;
/** Requests hold their memory while they wait for the upstream. */
const UPSTREAM_MS = 30;
const SAMPLE_EVERY_MS = 40;

const REWRITING = {
  write_relabel_configs: [{ action: "labeldrop", regex: "prometheus_replica" }],
  protobuf_message: "io.prometheus.write.v2.Request",
};
const DESTINATIONS = {
  "proxy, relabelled, as 2.0": { mode: "proxy", ...REWRITING },
  "staged, as 1.0": { mode: "staged" },
};

const totalOf = ({ heap, buffers, wasm }: IsolateMemory) => heap + buffers + wasm;
const megabytes = (bytes: number) => (bytes / 1e6).toFixed(0);

/** Sends all the shots at once to a fresh relay, and gives what `read` said meanwhile, until all had arrived. */
async function watch<T>(destination: object, shots: Shot[], read: (probe: MemoryProbe) => Promise<T>): Promise<T[]> {
  const sink = await startSink({ delayMs: UPSTREAM_MS });
  const inspectorPort = await freePort();
  const running = await relay(destination, {}, { inspectorPort })(sink.url);
  const probe = await probeMemory(inspectorPort);
  const readings: T[] = [];
  let done = false;
  async function keepReading(): Promise<void> {
    for (; !done; await setTimeout(SAMPLE_EVERY_MS)) readings.push(await read(probe));
  }
  async function load(): Promise<void> {
    const before = sink.tally();
    await sendAll(running, shots, shots.length);
    await arrival("memory", sink, shots, before);
  }
  try {
    await Promise.all([keepReading(), load().finally(() => (done = true))]);
    return readings;
  } finally {
    probe.close();
    await running.stop();
    await sink.stop();
  }
}

async function row(request: string, shots: Shot[], work: string, destination: object): Promise<Record<string, string>> {
  const live = await watch(destination, shots, (probe) => probe.live());
  const peak = live.reduce((most, reading) => (totalOf(reading) > totalOf(most) ? reading : most));
  const uncollected = await watch(destination, shots, (probe) => probe.uncollected());
  console.error(`${request}, ${work}: ${megabytes(totalOf(peak))} MB, the most of ${live.length} readings`);
  return {
    Request: request,
    Work: work,
    Heap: megabytes(peak.heap),
    Buffers: megabytes(peak.buffers),
    WebAssembly: megabytes(peak.wasm),
    "Live MB": megabytes(totalOf(peak)),
    Target: verdict(totalOf(peak) / 1e6, { atMost: LIMIT_MB }),
    "With garbage": megabytes(Math.max(...uncollected) + Math.max(...live.map(({ wasm }) => wasm))),
  };
}

export const memory: BenchPart = {
  name: "memory",
  description: "the isolate's memory under 32 of the largest requests at once",
  async run() {
    const rows = [];
    for (const [request, build] of Object.entries(LARGEST_REQUESTS)) {
      const shots = shotsOf(build(AT_ONCE));
      for (const [work, destination] of Object.entries(DESTINATIONS))
        rows.push(await row(request, shots, work, destination));
    }
    return [{ title: `Memory under ${AT_ONCE} of the largest requests at once`, rows }];
  },
};
