import { setTimeout as sleep } from "node:timers/promises";
import { formatCount } from "../../../src/model/text.ts";
import { type Bucket, startBucket } from "../../rig/bucket.ts";
import { newCluster, outboxesIn } from "../../rig/cluster.ts";
import { type RunningRelay, startRelay } from "../../rig/relay.ts";
import { endpointAt, Fleet, SITE_SERIES } from "../fleet.ts";
import { sendPaced } from "../load.ts";
import { arrival } from "../measure.ts";
import { type BenchOptions, type BenchPart, median, quantile, type Table } from "../part.ts";
import { type Sink, startSink } from "../sink.ts";
import { cpuSeconds } from "../usage.ts";

const SITES = 1500;
const PER_SECOND = 50;
const ROUND_REQUESTS = 750;

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** Spreads the fleet's requests evenly over the relays, as a load balancer would, and gives a row of the table. */
async function measure(name: string, relays: RunningRelay[], rig: Rig, { rounds, scale }: BenchOptions) {
  const { fleet, sink, bucket } = rig;
  const requests = Math.ceil(scale * ROUND_REQUESTS);
  async function round(): Promise<number[]> {
    const [before, shots] = [sink.tally(), fleet.shots(requests)];
    const sending = relays.map(async ({ url }, index) => {
      await sleep((1000 * index) / PER_SECOND);
      return sendPaced(endpointAt(url), shots, PER_SECOND / relays.length);
    });
    const latencies = (await Promise.all(sending)).flat();
    await arrival(name, sink, fleet.takeExpected(), before);
    return latencies;
  }
  await round();
  const before = { cpu: relays.map(({ pid }) => cpuSeconds(pid)), operations: await bucket.operations() };
  const latencies: number[] = [];
  for (let done = 0; done < rounds; done++) latencies.push(...(await round()));
  const cpu = relays.map(({ pid }, index) => cpuSeconds(pid) - (before.cpu[index] ?? 0));
  const operations = await bucket.operations();
  const each = (...kinds: string[]) =>
    (sum(kinds.map((kind) => (operations[kind] ?? 0) - (before.operations[kind] ?? 0))) / latencies.length).toFixed(2);
  return {
    Instances: name,
    "p50 ms": median(latencies).toFixed(0),
    "p99 ms": quantile(latencies, 0.99).toFixed(0),
    "CPU ms": ((1000 * sum(cpu)) / latencies.length).toFixed(2),
    "Shares of CPU": cpu.map((seconds) => `${Math.round((100 * seconds) / sum(cpu))}%`).join(" "),
    Outboxes: relays.map(outboxesIn).join(" "),
    "Bucket writes and lists": each("PUT", "POST", "LIST"),
    Reads: each("GET", "HEAD"),
    Deletes: each("DELETE"),
  };
}

interface Rig {
  fleet: Fleet;
  sink: Sink;
  bucket: Bucket;
}

export const cluster: BenchPart = {
  name: "cluster",
  description: "a single relay, and clusters of one to three instances; needs SeaweedFS's `weed` on PATH",
  async run(options) {
    const sites = Math.ceil(SITES * options.scale);
    const rig = { fleet: new Fleet(sites), bucket: await startBucket(), sink: await startSink() };
    const config = rig.fleet.config(rig.sink.url);
    const relays: RunningRelay[] = [];
    const rows: Table["rows"] = [];
    const killAll = () => Promise.all(relays.splice(0).map((relay) => relay.kill()));
    async function add(name: string, count: number, start: () => Promise<RunningRelay>): Promise<void> {
      for (let added = 0; added < count; added++) relays.push(await start());
      rows.push(await measure(name, relays, rig, options));
    }
    try {
      await add("no cluster", 1, () => startRelay({ config }));
      for (const count of [1, 2, 3]) {
        await killAll();
        const { join } = newCluster(rig.bucket, { config });
        await add(String(count), count, join);
        if (count === 1) await add("1, and 2 added later", 2, join);
      }
      const load = `${formatCount(sites)} tenants, ${SITE_SERIES} series, ${PER_SECOND} requests a second`;
      return [{ title: `Each request, with ${load}`, rows }];
    } finally {
      await Promise.all([killAll(), rig.bucket.kill(), rig.sink.stop()]);
    }
  },
};
