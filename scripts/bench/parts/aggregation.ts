import { encodeSeries } from "../../../src/codec/remote-write/series.ts";
import { formatCount } from "../../../src/model/text.ts";
import { freePort } from "../../rig/ports.ts";
import { until } from "../../rig/until.ts";
import { type Aggregator, aggregatingRelay, aggregatingVmagent, startRecorder } from "../aggregators.ts";
import { authorization, relayConfig } from "../contender.ts";
import { probeMemory, totalOf } from "../isolate-memory.ts";
import { type Endpoint, type Post, remoteWritePost, sendAll } from "../load.ts";
import { startMeteredRelay, sumOf, usedBetween } from "../meter.ts";
import { nativeCompress } from "../native-snappy.ts";
import { type BenchOptions, type BenchPart, median, verdict } from "../part.ts";
import { cpuSeconds } from "../usage.ts";
import { forEachSample } from "../wire.ts";

const SIZES = [50_000, 100_000, 500_000];
const OUTPUTS = 1000;
const SERIES_A_REQUEST = 2000;
const SAMPLES_A_ROUND = 4_000_000;
/** Four scrapes a window, as with 15s and 1m. The window is short because vmagent ends it by the wall clock. */
const SCRAPE_MS = 1000;
const SCRAPES_A_WINDOW = 4;
const RULE = {
  match: "http_requests_total",
  interval: "4s",
  without: ["pod", "instance"],
  outputs: ["total"],
  staleness_interval: "1h",
  grace: "3s",
};

/** Counters that each rise by 1 from scrape to scrape. Their messages are made once, and then only patched. */
class Counters {
  readonly #messages: { message: Buffer; values: number[] }[] = [];
  readonly #start = Date.now() - 1_800_000;

  constructor(readonly count: number) {
    const samples = [{ value: 1, timestamp: BigInt(this.#start) }];
    for (let first = 0; first < count; first += SERIES_A_REQUEST) {
      const series = Array.from({ length: SERIES_A_REQUEST }, (_, n) => ({ labels: labelsOf(first + n), samples }));
      const message = Buffer.from(encodeSeries(series));
      const values: number[] = [];
      forEachSample(message, "remote-write-1", (offset) => values.push(offset));
      this.#messages.push({ message, values });
    }
  }

  *posts(from: number, to: number): Generator<Post> {
    for (let scrape = from; scrape < to; scrape++) {
      const time = this.#start + scrape * SCRAPE_MS;
      // After the value come the timestamp's tag and its six bytes.
      const varint = [0, 1, 2, 3, 4, 5].map((n) => (Math.floor(time / 128 ** n) % 128) + (n < 5 ? 128 : 0));
      for (const { message, values } of this.#messages) {
        for (const offset of values) message.set(varint, message.writeDoubleLE(1 + scrape, offset) + 1);
        yield remoteWritePost(nativeCompress(message));
      }
    }
  }

  /** Sends the scrapes `from..to`, and waits until the backend's totals hold every increase so far. */
  async play(program: Endpoint & Pick<Aggregator, "points">, from: number, to: number): Promise<void> {
    await sendAll(program, this.posts(from, to));
    const total = () => [...program.points.values()].reduce((sum, points) => sum + (points.at(-1)?.value ?? 0), 0);
    const expected = this.count * (to - 1);
    await until(() => program.points.size === OUTPUTS && total() === expected, { what: `totals of ${expected}` });
  }
}

function labelsOf(series: number) {
  const [pod, output] = [Math.floor(series / OUTPUTS), series % OUTPUTS];
  return {
    __name__: "http_requests_total",
    code: String(200 + (output % 5)),
    handler: `/api/v1/resource-${Math.floor(output / 5)}`,
    instance: `10.42.${pod >> 8}.${pod & 255}:8080`,
    job: "api",
    namespace: "production",
    pod: `api-7d9f8b6c54-${pod.toString(36).padStart(5, "0")}`,
  };
}

/** The median samples a CPU-second of the relay and of vmagent, which take turns, and the relay's live memory. */
async function race(counters: Counters, { rounds, scale }: BenchOptions) {
  const scrapes = SCRAPES_A_WINDOW * Math.ceil((SAMPLES_A_ROUND * scale) / counters.count / SCRAPES_A_WINDOW);
  const inspectorPort = await freePort();
  const programs = [await aggregatingRelay(RULE, { inspectorPort }), await aggregatingVmagent(RULE)];
  const runs = programs.flatMap((program) => (program ? { program, speeds: [] as number[] } : []));
  try {
    // Round 0 warms up, and brings the series.
    for (let round = 0; round <= rounds; round++) {
      for (const { program, speeds } of runs) {
        const before = cpuSeconds(program.pid);
        await counters.play(program, round * scrapes, (round + 1) * scrapes);
        if (round > 0) speeds.push((scrapes * counters.count) / (cpuSeconds(program.pid) - before));
      }
      console.error(`${counters.count} series, round ${round}/${rounds}`);
    }
    const probe = await probeMemory(inspectorPort);
    const bytes = totalOf(await probe.live().finally(probe.close));
    const [relay = 0, vmagent] = runs.map(({ speeds }) => median(speeds));
    return { relay, vmagent, bytes };
  } finally {
    await Promise.all(runs.map(({ program }) => program.stop()));
  }
}

/** Rows that Cloudflare would bill, in all objects, over two windows. */
async function rowsARequest(counters: Counters): Promise<number> {
  const backend = await startRecorder();
  const relay = await startMeteredRelay(relayConfig(backend.url, { stream_aggregation: [RULE] }));
  try {
    const to = { url: relay.urls[0] as string, authorization, points: backend.points };
    await counters.play(to, 0, 2);
    const before = await relay.read();
    await counters.play(to, 2, 2 + 2 * SCRAPES_A_WINDOW);
    const requests = (2 * SCRAPES_A_WINDOW * counters.count) / SERIES_A_REQUEST;
    return sumOf(usedBetween(before, await relay.read(), requests, 1).values()).rowsWritten;
  } finally {
    await relay.kill();
    backend.stop();
  }
}

const millions = (count: number) => `${(count / 1e6).toFixed(2)}M`;

export const aggregation: BenchPart = {
  name: "aggregation",
  description: "counters summed to 1,000 by the relay and by vmagent: speed, memory and rows written",
  async run(options) {
    const rows = [];
    for (const size of SIZES) {
      const counters = new Counters(size);
      const { relay, vmagent, bytes } = await race(counters, options);
      rows.push({
        Counters: formatCount(size),
        "Samples a CPU-second": millions(relay),
        ...(vmagent && {
          vmagent: millions(vmagent),
          Ratio: (relay / vmagent).toFixed(2),
          "Ratio target": verdict(relay / vmagent, { atLeast: 1 }),
        }),
        "Isolate MB": (bytes / 1e6).toFixed(0),
        "Memory target": verdict(bytes / 1e6, { atMost: 100 }),
        "Rows written a request": (await rowsARequest(counters)).toFixed(1),
      });
    }
    return [{ title: `Counters summed to 1,000, in requests of ${formatCount(SERIES_A_REQUEST)}`, rows }];
  },
};
