import { execFileSync } from "node:child_process";
import { copyFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { build } from "esbuild";
import { CLI, scratchFolder, startRelay } from "../../rig/relay.ts";
import { buildReport } from "../../rig/suse-report.ts";
import { startSuseServer } from "../../rig/suse-server.ts";
import { until } from "../../rig/until.ts";
import { authorization, relayConfig } from "../contender.ts";
import { costTable, type Used } from "../cost.ts";
import { type Post, sendAll } from "../load.ts";
import { shotsOf } from "../measure.ts";
import type { BenchPart, Table } from "../part.ts";
import { startSink } from "../sink.ts";
import { buildWorkload } from "../workload.ts";

const SENDS = 12;
const SERIES = 2000;
const UPSTREAM_MS = 100;
/** Long enough for a send to be answered, and its turn to end. */
const SETTLE_MS = 400;

const HEADINGS: Record<keyof Used, string> = {
  calls: "Object calls and alarms",
  rowsWritten: "Rows written",
  rowsRead: "Rows read",
  r2Puts: "R2 puts",
  r2Gets: "R2 gets",
  alarmMs: "ms in an alarm",
};

interface Trial {
  name: string;
  /** Requests that become one send. */
  together: number;
  posts: Post[];
  /** How many of the trial's requests have arrived. */
  arrived(): number;
}

async function run(): Promise<Table[]> {
  const [sink, suse] = await Promise.all([startSink({ delayMs: UPSTREAM_MS }), startSuseServer()]);
  suse.misbehave = () => setTimeout(UPSTREAM_MS, undefined);
  const upstream = { url: suse.url, flush: { interval: "300ms" } };
  const config = relayConfig(sink.url, { queue_config: { batch_send_deadline: "300ms" } }, { suse: { upstream } });
  const relay = await startRelay({ home: "miniflare", config, bundle: await meteredBundle(config) });
  const shots = shotsOf(buildWorkload({ series: SERIES, requests: 5 * (SENDS + 1) }));
  const writesArrived = () => sink.tally().samples / SERIES;
  const report = (): Post => ({ path: "/report", headers: {}, body: Buffer.from(buildReport()) });
  const trials: Trial[] = [
    { name: "remote write, sent alone", together: 1, posts: shots.slice(0, SENDS + 1), arrived: writesArrived },
    { name: "remote write, four to a send", together: 4, posts: shots.slice(SENDS + 1), arrived: writesArrived },
    {
      name: "SUSE report, sent alone",
      together: 1,
      posts: Array.from({ length: SENDS + 1 }, report),
      arrived: () => suse.bundles.length,
    },
  ];
  try {
    const measured: Used[] = [];
    for (const trial of trials) measured.push(await measure(relay.url, trial));
    const rows = measured.map((used, index) => {
      const cells = Object.entries(HEADINGS).map(([key, heading]) => [heading, used[key as keyof Used].toFixed(1)]);
      return { Request: trials[index]?.name, ...Object.fromEntries(cells) };
    });
    const [write, , report] = measured as [Used, Used, Used];
    return [{ title: "Operations of outboxes and directories for one staged request", rows }, costTable(write, report)];
  } finally {
    await Promise.all([relay.kill(), sink.stop(), suse.stop()]);
  }
}

/** The first send, which makes the objects, is left out. */
async function measure(url: string, { together, posts, arrived }: Trial): Promise<Used> {
  const readings: Used[] = [];
  for (let send = 0; send <= SENDS; send++) {
    const expected = arrived() + together;
    await sendAll({ url, authorization }, posts.slice(send * together, (send + 1) * together));
    await until(() => arrived() >= expected);
    await setTimeout(SETTLE_MS);
    readings.push(await (await fetch(`${url}/meter`)).json());
  }
  const perRequest = (key: keyof Used) =>
    ((readings.at(-1)?.[key] ?? 0) - (readings[0]?.[key] ?? 0)) / (SENDS * together);
  return Object.fromEntries(Object.keys(HEADINGS).map((key) => [key, perRequest(key as keyof Used)])) as Used;
}

async function meteredBundle(config: object): Promise<string> {
  const folder = scratchFolder();
  const inFolder = (name: string) => join(folder, name);
  writeFileSync(inFolder("relay.yaml"), JSON.stringify(config));
  execFileSync(process.execPath, [CLI, "bundle", "--config", inFolder("relay.yaml"), "--out", folder], {
    stdio: "pipe",
  });
  renameSync(inFolder("index.js"), inFolder("relay.js"));
  copyFileSync("scripts/bench/metered-worker.mjs", inFolder("metered.js"));
  const external = ["cloudflare:*", "*.wasm", "*.txt"];
  await build({
    entryPoints: [inFolder("metered.js")],
    outfile: inFolder("index.js"),
    bundle: true,
    format: "esm",
    external,
  });
  return folder;
}

export const operations: BenchPart = {
  name: "operations",
  description: "what Cloudflare bills for a staged request",
  run,
};
