import { formatCount } from "../../../src/model/text.ts";
import { type Bucket, startBucket } from "../../rig/bucket.ts";
import { newCluster } from "../../rig/cluster.ts";
import { type RunningRelay, startRelay } from "../../rig/relay.ts";
import { endpointAt, Fleet, SITE_SERIES } from "../fleet.ts";
import { sendPaced } from "../load.ts";
import { arrival } from "../measure.ts";
import { type BenchOptions, type BenchPart, median, quantile } from "../part.ts";
import { type Sink, startSink } from "../sink.ts";
import { cpuSeconds } from "../usage.ts";

const SITES = 1500;
const PER_SECOND = 100;
const ROUND_REQUESTS = 1500;

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** Spreads the fleet's requests evenly over the relays, as a load balancer would, and gives a row of the table. */
async function measure(name: string, relays: RunningRelay[], rig: Rig, { rounds, scale }: BenchOptions) {
  const { fleet, sink, bucket } = rig;
  const requests = Math.ceil(scale * ROUND_REQUESTS);
  async function round(): Promise<number[]> {
    const [before, shots] = [sink.tally(), fleet.shots(requests)];
    const sending = relays.map(({ url }) => sendPaced(endpointAt(url), shots, PER_SECOND / relays.length));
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
  description: "a single relay, and a cluster that grows to three instances; needs SeaweedFS's `weed` on PATH",
  async run(options) {
    const sites = Math.ceil(SITES * options.scale);
    const rig = { fleet: new Fleet(sites), bucket: await startBucket(), sink: await startSink() };
    const config = rig.fleet.config(rig.sink.url);
    const { join } = newCluster(rig.bucket, { config });
    const relays = [await startRelay({ config })];
    try {
      const rows = [await measure("no cluster", relays, rig, options)];
      await relays.pop()?.kill();
      while (relays.length < 3) {
        relays.push(await join());
        rows.push(await measure(String(relays.length), relays, rig, options));
      }
      const load = `${formatCount(sites)} tenants, ${SITE_SERIES} series, ${PER_SECOND} requests a second`;
      return [{ title: `Each request, with ${load}`, rows }];
    } finally {
      await Promise.all([...relays.map((relay) => relay.kill()), rig.bucket.kill(), rig.sink.stop()]);
    }
  },
};
