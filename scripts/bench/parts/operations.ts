import { setTimeout } from "node:timers/promises";
import { buildReport } from "../../rig/suse-report.ts";
import { startSuseServer } from "../../rig/suse-server.ts";
import { until } from "../../rig/until.ts";
import { costTable, type Habit, SITES, type Used } from "../cost.ts";
import { endpointAt, Fleet, SETUPS, type Setup } from "../fleet.ts";
import { type Post, sendPaced } from "../load.ts";
import { arrival } from "../measure.ts";
import { ISOLATES, startMeteredRelay, sumOf, usedBetween } from "../meter.ts";
import { type BenchOptions, type BenchPart, markdown, type Table, verdict } from "../part.ts";
import { startSink } from "../sink.ts";

const SECONDS = 60;
const UPSTREAM_MS = 100;
/** Long enough for the last sends to be recorded, and the last counts to reach the Ledger. */
const SETTLE_MS = 6000;

const HEADINGS: Record<keyof Used, string> = {
  calls: "Object calls and alarms",
  rowsWritten: "Rows written",
  rowsRead: "Rows read",
  r2Puts: "R2 puts",
  r2Gets: "R2 gets",
  activeMs: "Object ms",
  logLines: "Log lines",
};

interface Trial extends Omit<Habit, "used"> {
  setup?: Setup;
  sendsReports?: boolean;
}

const TRIALS: Trial[] = [
  { name: "remote write every minute", everySeconds: 60, atMost: 1500 },
  { name: `the same with ${SETUPS.limited.name}`, everySeconds: 60, setup: SETUPS.limited },
  { name: "remote write every 4m30s", everySeconds: 270 },
  { name: "a SUSE report every hour", everySeconds: 3600, sendsReports: true },
];

/** A stretch of the traffic of 10,000 sites, at its real pace. It is sent twice, and the first time is left out. */
async function measure({ everySeconds, setup, sendsReports }: Trial, scale: number): Promise<Map<string, Used>> {
  const perSecond = SITES / everySeconds;
  const fleet = new Fleet(ISOLATES * Math.ceil((perSecond * SECONDS * scale) / ISOLATES));
  const [sink, suse] = await Promise.all([startSink({ delayMs: UPSTREAM_MS }), startSuseServer()]);
  suse.misbehave = () => setTimeout(UPSTREAM_MS, undefined);
  const upstream = { url: suse.url, flush: { interval: "1s" } };
  const relay = await startMeteredRelay({
    ...fleet.config(sink.url, setup),
    ...(sendsReports && { suse: { upstream } }),
  });

  async function sendFromEverySite() {
    const before = { tally: sink.tally(), bundles: suse.bundles.length };
    const posts = sendsReports ? reportsOf(fleet) : fleet.shots();
    const sendTo = async (url: string, index: number) => {
      await setTimeout((1000 * index) / perSecond);
      await sendPaced(endpointAt(url), posts, perSecond / ISOLATES);
    };
    await Promise.all(relay.urls.map(sendTo));
    if (sendsReports) await until(() => suse.bundles.length >= before.bundles + fleet.sites.length);
    else await arrival("operations", sink, fleet.takeExpected(), before.tally);
    await setTimeout(SETTLE_MS);
    return relay.read();
  }

  try {
    const before = await sendFromEverySite();
    const after = await sendFromEverySite();
    return usedBetween(before, after, fleet.sites.length, perSecond);
  } finally {
    await Promise.all([relay.kill(), sink.stop(), suse.stop()]);
  }
}

function* reportsOf({ sites }: Fleet): Generator<Post> {
  for (const { token } of sites) {
    yield { path: "/report", headers: { authorization: `Bearer ${token}` }, body: Buffer.from(buildReport()) };
  }
}

function cellsOf(used: Used): Record<string, string> {
  return Object.fromEntries(
    Object.entries(HEADINGS).map(([key, heading]) => [heading, used[key as keyof Used].toFixed(2)]),
  );
}

async function run({ scale }: BenchOptions): Promise<Table[]> {
  const measured = [];
  for (const trial of TRIALS) {
    const byBinding = await measure(trial, scale);
    measured.push({ ...trial, byBinding, used: sumOf(byBinding.values()) });
    console.error(`${trial.name}: measured`);
  }
  const totals = measured.map(({ name, used, atMost }) => ({
    "Each site sends": name,
    ...cellsOf(used),
    Target: atMost
      ? `calls ${verdict(used.calls, { atMost: 1.3 })}; rows ${verdict(used.rowsWritten, { atMost: 2.5 })}`
      : "",
  }));
  const shares = [...(measured[0]?.byBinding ?? [])]
    .filter(([, used]) => used.calls > 0)
    .map(([binding, used]) => ({ Binding: `\`${binding}\``, ...cellsOf(used) }));
  console.error(markdown({ title: "The first row, by kind of object", rows: shares }));
  const daily = measured
    .slice(-1)
    .map((hourly) => ({ ...hourly, name: "a SUSE report every day", everySeconds: 86_400 }));
  return [
    { title: "Operations for one staged request, with later deletes", rows: totals },
    costTable([...measured, ...daily]),
  ];
}

export const operations: BenchPart = {
  name: "operations",
  description: "what Cloudflare bills for the traffic of 10,000 sites",
  run,
};
