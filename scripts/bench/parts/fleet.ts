import { formatCount } from "../../../src/model/text.ts";
import { startRelay } from "../../rig/relay.ts";
import { endpointAt, Fleet, SETUPS, type Setup, SITE_SERIES } from "../fleet.ts";
import { sendAll, sendPaced } from "../load.ts";
import { arrival } from "../measure.ts";
import { type BenchOptions, type BenchPart, median, quantile, type Table, verdict } from "../part.ts";
import { startSink } from "../sink.ts";
import { cpuSeconds, peakResidentBytes } from "../usage.ts";
import { startVmauthWithVmagent } from "../vmauth.ts";

const PER_SECOND = 100;
const ROUND_REQUESTS = 1500;
/** Enough for every site of the largest fleet to have sent, and the same for all. */
const WARM_UP_REQUESTS = 10_000;
const FLAT = { atMost: 1.25 };

interface Trial {
  name: string;
  sites: number;
  start(fleet: Fleet, sinkUrl: string): Promise<{ url: string; pids: number[]; stop(): Promise<unknown> }>;
}

interface Result {
  name: string;
  /** A request's, in each round. */
  cpuMs: number[];
  latencies: number[];
  peakMB: number;
}

export function peerTrial(sites: number): Trial {
  return {
    name: "vmauth with vmagent",
    sites,
    start: (fleet, sinkUrl) => startVmauthWithVmagent(fleet.sites, sinkUrl),
  };
}

export function relayTrial(sites: number, setup: Setup = SETUPS.plain): Trial {
  async function start(fleet: Fleet, sinkUrl: string) {
    const { url, pid, kill } = await startRelay({ config: fleet.config(sinkUrl, setup) });
    return { url, pids: [pid], stop: kill };
  }
  return { name: `relay, ${setup.name}`, sites, start };
}

/** All stay running, and take turns within each round. */
export async function compareFleets(trials: Trial[], { rounds, scale }: BenchOptions): Promise<Result[]> {
  const sink = await startSink();
  const runs = [];
  const sum = (pids: number[], of: (pid: number) => number) => pids.reduce((total, pid) => total + of(pid), 0);
  try {
    for (const { name, sites, start } of trials) {
      const fleet = new Fleet(sites);
      runs.push({ name, fleet, ...(await start(fleet, sink.url)), cpuMs: [] as number[], latencies: [] as number[] });
    }
    for (let round = 0; round <= rounds; round++) {
      const requests = Math.ceil(scale * (round === 0 ? WARM_UP_REQUESTS : ROUND_REQUESTS));
      for (const { name, fleet, url, pids, cpuMs, latencies } of runs) {
        const before = { tally: sink.tally(), seconds: sum(pids, cpuSeconds) };
        if (round === 0) await sendAll(endpointAt(url), fleet.shots(requests));
        else latencies.push(...(await sendPaced(endpointAt(url), fleet.shots(requests), PER_SECOND)));
        await arrival(name, sink, fleet.takeExpected(), before.tally);
        const cost = (1000 * (sum(pids, cpuSeconds) - before.seconds)) / requests;
        if (round > 0) cpuMs.push(cost);
        const stage = round > 0 ? `round ${round}/${rounds}` : "warm-up";
        console.error(`${stage}, ${name}, ${fleet.sites.length} tenants: ${cost.toFixed(2)} ms of CPU a request`);
      }
    }
    return runs.map((run) => ({ ...run, peakMB: sum(run.pids, peakResidentBytes) / 1e6 }));
  } finally {
    await Promise.all(runs.map(({ stop }) => stop()));
    await sink.stop();
  }
}

async function versusPeer(sites: number, options: BenchOptions): Promise<Table> {
  const trials = [peerTrial(sites), relayTrial(sites), relayTrial(sites, SETUPS.limited)];
  const results = await compareFleets(trials, options);
  const rows = results.map(({ name, cpuMs, latencies, peakMB }, index) => {
    const ratio = median(results[0]?.cpuMs ?? []) / median(cpuMs);
    return {
      Program: name,
      "CPU ms a request": median(cpuMs).toFixed(2),
      "Samples per CPU-second": formatCount(Math.round(SITE_SERIES / median(cpuMs)) * 1000),
      "Times the peer": ratio.toFixed(2),
      Target: index === 1 ? verdict(ratio, { atLeast: 1.5 }) : "",
      "p50 ms": median(latencies).toFixed(1),
      "p99 ms": quantile(latencies, 0.99).toFixed(1),
      "Peak MB": peakMB.toFixed(0),
    };
  });
  return {
    title: `${formatCount(sites)} tenants, ${SITE_SERIES} series, ${PER_SECOND} requests a second, staged`,
    rows,
  };
}

async function flatness(sites: number, options: BenchOptions): Promise<Table> {
  const [few, many] = (await compareFleets([relayTrial(sites), relayTrial(10 * sites)], options)) as [Result, Result];
  const row = (Measure: string, of: (result: Result) => number) => ({
    Measure,
    [`${formatCount(sites)} tenants`]: of(few).toFixed(2),
    [`${formatCount(10 * sites)} tenants`]: of(many).toFixed(2),
    Times: (of(many) / of(few)).toFixed(2),
    Target: verdict(of(many) / of(few), FLAT),
  });
  const rows = [row("CPU ms a request", ({ cpuMs }) => median(cpuMs)), row("Peak MB", ({ peakMB }) => peakMB)];
  return { title: "Ten times the tenants, at the same pace", rows };
}

export const fleet: BenchPart = {
  name: "fleet",
  description: "1,500 tenants against vmauth with vmagent, and 1,000 against 10,000",
  async run(options) {
    const scaled = (sites: number) => Math.ceil(sites * options.scale);
    return [await versusPeer(scaled(1500), options), await flatness(scaled(1000), options)];
  },
};
