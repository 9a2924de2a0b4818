import { MiB } from "../../../src/model/limits.ts";
import { formatCount } from "../../../src/model/text.ts";
import { freePort } from "../../rig/ports.ts";
import { ADMINISTERED, adminOf, drained } from "../administered.ts";
import { type Running, relay } from "../contender.ts";
import { type MemoryProbe, probeMemory } from "../isolate-memory.ts";
import { sendAll } from "../load.ts";
import { arrival, type Shot, shotsOf } from "../measure.ts";
import { type BenchOptions, type BenchPart, type Table, verdict } from "../part.ts";
import { startSink } from "../sink.ts";
import { cpuSeconds } from "../usage.ts";
import { buildWorkload } from "../workload.ts";

const SAMPLES = 10_000_000;
const SERIES = 2000;
const UPSTREAM_MS = 100;
/** Two measurements of the same thing differ by about this much. */
const SAME = { atMost: 1.25 };

interface Standing {
  cpuMsPerRequest: number;
  liveBytes: number;
}

async function run({ scale }: BenchOptions): Promise<Table[]> {
  const tenth = Math.max(20, Math.round((SAMPLES * scale) / SERIES / 10));
  const all = shotsOf(buildWorkload({ series: SERIES, requests: 12 * tenth }));
  const [warmUp, shots] = [all.slice(0, 2 * tenth), all.slice(2 * tenth)];
  const sink = await startSink({ delayMs: UPSTREAM_MS });
  const inspectorPort = await freePort();
  const running = await relay({}, ADMINISTERED, { inspectorPort })(sink.url);
  const admin = adminOf(running);
  const probe = await probeMemory(inspectorPort);
  try {
    await sendAll(running, warmUp);
    await drained(admin);
    const before = sink.tally();
    await admin.pause({ destination: "sink" });
    const small = await standingAfter(running, probe, shots.slice(0, tenth));
    await sendAll(running, shots.slice(tenth, -tenth));
    const large = await standingAfter(running, probe, shots.slice(-tenth));
    probe.close();

    const start = performance.now();
    await admin.resume({ destination: "sink" });
    await drained(admin);
    const seconds = (performance.now() - start) / 1000;
    await arrival("the backlog", sink, shots, before);
    return [drainTable(shots.length * SERIES, seconds), growthTable(tenth * SERIES, small, large)];
  } finally {
    await running.stop();
    await sink.stop();
  }
}

async function standingAfter(running: Running, probe: MemoryProbe, shots: Shot[]): Promise<Standing> {
  const before = cpuSeconds(running.pid);
  await sendAll(running, shots);
  const cpuMsPerRequest = (1000 * (cpuSeconds(running.pid) - before)) / shots.length;
  const { heap, buffers, wasm } = await probe.live();
  return { cpuMsPerRequest, liveBytes: heap + buffers + wasm };
}

function drainTable(samples: number, seconds: number): Table {
  const rate = Math.round(samples / seconds);
  const row = { Samples: formatCount(samples), Seconds: seconds.toFixed(1), "Samples a second": formatCount(rate) };
  const rows = [{ ...row, Target: verdict(rate, { atLeast: 300_000 }) }];
  return { title: `Draining through an upstream that takes ${UPSTREAM_MS} ms`, rows };
}

function growthTable(samples: number, small: Standing, large: Standing): Table {
  const row = (Measure: string, of: (standing: Standing) => number) => ({
    Measure,
    [`${formatCount(samples)} samples`]: of(small).toFixed(2),
    [`${formatCount(10 * samples)} samples`]: of(large).toFixed(2),
    Times: (of(large) / of(small)).toFixed(2),
    Target: verdict(of(large) / of(small), SAME),
  });
  const rows = [
    row("CPU ms to accept a request", ({ cpuMsPerRequest }) => cpuMsPerRequest),
    row("Live MiB in the isolate", ({ liveBytes }) => liveBytes / MiB),
  ];
  return { title: "Ten times the backlog", rows };
}

export const backlog: BenchPart = {
  name: "backlog",
  description: "draining 10 million samples, and holding them",
  run,
};
