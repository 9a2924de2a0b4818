import { cpSync } from "node:fs";
import type { RelayClient } from "../../../src/client/index.ts";
import { formatCount } from "../../../src/model/text.ts";
import { scratchFolder, startRelay } from "../../rig/relay.ts";
import { ADMINISTERED, adminOf } from "../administered.ts";
import { endpointAt, Fleet } from "../fleet.ts";
import { sendAll } from "../load.ts";
import { arrival } from "../measure.ts";
import { type BenchPart, median, verdict } from "../part.ts";
import { startSink } from "../sink.ts";
import { cpuSeconds, peakResidentBytes } from "../usage.ts";

const SITES = 10_000;
const ROUND_REQUESTS = 2000;
const ADDED_AT_ONCE = 16;

/** The tenants are added through the API, or else those that send are listed in the file. */
const SETUPS = [
  { name: "one tenant, from the file", senders: 1, added: false },
  { name: "10,000 added at run time, of which one sends", senders: 1, added: true },
  { name: "10,000 from the file, all sending", senders: SITES, added: false },
  { name: "10,000 added at run time, all sending", senders: SITES, added: true },
];

/** A stopped relay's data directory with every site added, and their tokens. */
async function addSites() {
  const relay = await startRelay({ config: ADMINISTERED });
  const admin = adminOf(relay);
  const waiting = new Fleet(SITES, 1).sites;
  const tokens = new Map<string, string>();
  const addEach = async () => {
    for (let site = waiting.pop(); site; site = waiting.pop()) {
      tokens.set(site.name, (await admin.addTenant({ name: site.name })).token);
    }
  };
  await Promise.all(Array.from({ length: ADDED_AT_ONCE }, addEach)).finally(relay.stop);
  return { folder: relay.dataDir, tokens };
}

async function start(
  { name, senders, added }: (typeof SETUPS)[number],
  sinkUrl: string,
  saved: Awaited<ReturnType<typeof addSites>>,
) {
  const fleet = new Fleet(senders);
  const { tenants, ...config } = fleet.config(sinkUrl);
  const shared = { ...ADMINISTERED, ...config, tenant_defaults: { expect_data_every: "1h" } };
  const dataDir = scratchFolder();
  if (added) {
    cpSync(saved.folder, dataDir, { recursive: true });
    for (const site of fleet.sites) site.token = saved.tokens.get(site.name) as string;
  }
  const relay = await startRelay({ dataDir, config: added ? shared : { ...shared, tenants } });
  return { name, fleet, relay, admin: adminOf(relay), cpuMs: [] as number[] };
}

async function answerTimes(admin: RelayClient, rounds: number) {
  const calls = {
    status: () => admin.status(),
    "A page of tenants": () => admin.listTenants(),
    "A page of silent tenants, by name": () => admin.listTenants({ state: "silent", order: "name" }),
  };
  const rows = [];
  for (const [Call, call] of Object.entries(calls)) {
    const times = [];
    for (let round = 0; round < rounds; round++) {
      const startedAt = performance.now();
      await call();
      times.push(performance.now() - startedAt);
    }
    rows.push({ Call, ms: median(times).toFixed(0), Target: verdict(median(times), { atMost: 1000 }) });
  }
  return rows;
}

export const tenants: BenchPart = {
  name: "tenants",
  description: "10,000 run-time tenants against those of the file, and how fast they are listed",
  async run({ rounds, scale }) {
    const sink = await startSink();
    const runs: Awaited<ReturnType<typeof start>>[] = [];
    try {
      const saved = await addSites();
      for (const setup of SETUPS) runs.push(await start(setup, sink.url, saved));
      for (let round = 0; round <= rounds; round++) {
        for (const { name, fleet, relay, cpuMs } of runs) {
          const requests = Math.max(round === 0 ? fleet.sites.length : 0, Math.ceil(scale * ROUND_REQUESTS));
          const before = { tally: sink.tally(), seconds: cpuSeconds(relay.pid) };
          await sendAll(endpointAt(relay.url), fleet.shots(requests));
          await arrival(name, sink, fleet.takeExpected(), before.tally);
          const cost = (1000 * (cpuSeconds(relay.pid) - before.seconds)) / requests;
          if (round > 0) cpuMs.push(cost);
          console.error(
            `${round > 0 ? `round ${round}/${rounds}` : "warm-up"}, ${name}: ${cost.toFixed(2)} ms of CPU a request`,
          );
        }
      }
      const costs = runs.map(({ name, relay, cpuMs }, index) => {
        const ratio = index % 2 === 1 ? median(cpuMs) / median(runs[index - 1]?.cpuMs ?? []) : undefined;
        return {
          Tenants: name,
          "CPU ms a request": median(cpuMs).toFixed(2),
          "Times the row above": ratio?.toFixed(2) ?? "",
          Target: ratio ? verdict(ratio, { atMost: 1.05 }) : "",
          "Peak MB": (peakResidentBytes(relay.pid) / 1e6).toFixed(0),
        };
      });
      const times = await answerTimes(runs.at(-1)?.admin as RelayClient, rounds);
      return [
        { title: "Tenants from the API against tenants from the file", rows: costs },
        { title: `Answers with ${formatCount(SITES)} tenants that have all sent`, rows: times },
      ];
    } finally {
      await Promise.all(runs.map(({ relay }) => relay.kill()));
      await sink.stop();
    }
  },
};
