import { setTimeout as sleep } from "node:timers/promises";
import { encodeSeries } from "../../../src/codec/remote-write/series.ts";
import { formatCount } from "../../../src/model/text.ts";
import { until } from "../../rig/until.ts";
import { type Aggregator, aggregatingRelay, aggregatingVmagent } from "../aggregators.ts";
import { remoteWritePost, send } from "../load.ts";
import { nativeCompress } from "../native-snappy.ts";
import type { BenchPart } from "../part.ts";

const PODS = 100;
const SCRAPE_MS = 2000;
const WINDOW_MS = 10_000;
/** Each counter rises by 1 a second. */
const RIGHT_VALUE = (PODS * WINDOW_MS) / 1000;
const SCRAPES_A_REQUEST = 20;
const RULE = {
  match: "requests_total",
  interval: "10s",
  without: ["pod"],
  outputs: ["increase"],
  staleness_interval: "1h",
  grace: "5s",
};

/** The samples run from `backlogMs` before the run to `liveMs` into it. */
const CASES = [
  { name: "Killed once", backlogMs: 0, liveMs: 60_000, crashAtMs: 26_000 },
  { name: "An hour delayed", backlogMs: 3_600_000, liveMs: 0, crashAtMs: undefined },
];

/** As Prometheus sends: in order, each sample once its time has come, and again until it is taken. */
async function sendInOrder(program: Aggregator, times: number[]): Promise<void> {
  const origin = times[0] ?? 0;
  for (const waiting = [...times]; waiting.length > 0; ) {
    await sleep(Math.max(0, (waiting[0] ?? 0) - Date.now()));
    const due = waiting.splice(0, Math.min(SCRAPES_A_REQUEST, waiting.filter((time) => time <= Date.now()).length));
    const samples = due.map((time) => ({ timestamp: BigInt(time), value: 1 + (time - origin) / 1000 }));
    const series = Array.from({ length: PODS }, (_, pod) => ({
      labels: { __name__: "requests_total", pod: `api-${pod}` },
      samples,
    }));
    const post = remoteWritePost(nativeCompress(encodeSeries(series)));
    await until(async () => (await send(program, post)).status < 300, { what: "a request to be taken" });
  }
}

async function play(program: Aggregator, start: number, { backlogMs, liveMs, crashAtMs }: (typeof CASES)[number]) {
  const first = start - backlogMs;
  const windows = (backlogMs + liveMs) / WINDOW_MS;
  // No sample is near a window's edge, and the first, which gives only a baseline, is before the first window.
  const length = 1 + (windows * WINDOW_MS) / SCRAPE_MS;
  const times = Array.from({ length }, (_, scrape) => first + (scrape - 0.5) * SCRAPE_MS);
  await sleep(start - SCRAPE_MS - Date.now());
  const crash = crashAtMs && sleep(start + crashAtMs - Date.now()).then(program.crash);
  await Promise.all([sendInOrder(program, times), crash]);
  await sleep(2 * WINDOW_MS);

  // A backend keeps one of the samples that are sent twice.
  const values = new Map([...program.points.values()].flat().map(({ time, value }) => [time, value]));
  const isRight = ([time, value]: [number, number]) => time > first && value === RIGHT_VALUE;
  const counted = [...values.values()].reduce((sum, value) => sum + value, 0);
  return {
    "Points right": `${[...values].filter(isRight).length} of ${windows}`,
    "Largest point": formatCount(Math.max(0, ...values.values())),
    "Increase counted": `${Math.round((100 * counted) / (windows * RIGHT_VALUE))}%`,
  };
}

export const aggregationFaults: BenchPart = {
  name: "aggregation-faults",
  description: "the same kill and the same delayed hour through the relay's aggregation and vmagent's",
  async run() {
    const runs = [];
    try {
      for (const scenario of CASES) {
        runs.push({ scenario, name: "Relay", program: await aggregatingRelay(RULE) });
        const program = await aggregatingVmagent(RULE);
        if (program) runs.push({ scenario, name: "vmagent", program });
      }
      // vmagent drops the window in which it started, so the run begins after that.
      const start = (Math.ceil(Date.now() / WINDOW_MS) + 1) * WINDOW_MS;
      const rows = runs.map(async ({ scenario, name, program }) => ({
        Case: scenario.name,
        Program: name,
        ...(await play(program, start, scenario)),
      }));
      const title = `The increase of ${PODS} counters, which is ${formatCount(RIGHT_VALUE)} in each window of ${RULE.interval}`;
      return [{ title, rows: await Promise.all(rows) }];
    } finally {
      await Promise.all(runs.map(({ program }) => program.stop()));
    }
  },
};
