// Three instances behind a load balancer, under load, through each thing that a cluster is meant to outlast.
import { rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { send } from "../bench/load.ts";
import { type Bucket, startBucket } from "../rig/bucket.ts";
import { outboxesIn, startCluster } from "../rig/cluster.ts";
import { Random } from "../rig/random.ts";
import type { RunningRelay } from "../rig/relay.ts";
import { until } from "../rig/until.ts";
import type { NumberRecord } from "./record.ts";
import { awaitArrivals, type ChaosOptions, newRecords, type Result, resultsOf } from "./run.ts";
import { keepSending, SHAPES, sendOnce } from "./senders.ts";
import { relayConfig, relayView } from "./subjects.ts";
import { startUpstream, type Upstream } from "./upstream.ts";

export interface Event {
  name: string;
  /** Until every queue that was tried had delivered again. */
  resumedMs: number;
  note: string;
  isAsPromised: boolean;
}

const RESUME_WITHIN_MS = 45_000;
const PATIENCE_MS = 120_000;
const CALM_MS = [1000, 5000] as const;
/** Enough tenants for every outbox to have one. */
const TRIED_TENANTS = 30;
const BUCKET_DOWN_MS = 30_000;
const REFUSE_WITHIN_MS = 10_000;

interface Scene {
  bucket: Bucket;
  instances: RunningRelay[];
  upstream: Upstream;
  samples: NumberRecord;
  senders: ReturnType<typeof relayView>["senders"];
}

export async function runClusterChaos(options: ChaosOptions): Promise<{ events: Event[]; results: Result[] }> {
  const random = new Random(options.seed);
  const records = newRecords(options.hostile);
  const upstream = await startUpstream(records, new Random(options.seed + 1), options);
  const bucket = await startBucket({ buffered: true });
  const config = relayConfig(upstream, options.sites);
  const instances = await startCluster(bucket, 3, { config });
  const balancer = new Random(options.seed + 2);
  const view = relayView(config, () => balancer.pick(instances).url);
  const scene = { bucket, instances, upstream, samples: records.samples, senders: view.senders };
  const stop = new AbortController();
  const events: Event[] = [];
  async function after(happen: () => Promise<Event>): Promise<void> {
    await sleep(random.int(...CALM_MS));
    const event = await happen();
    events.push(event);
    console.error(`${event.name}: delivering after ${event.resumedMs} ms`);
  }
  async function makeTrouble(): Promise<void> {
    await untilAllDeliver(scene);
    for (let kill = 0; kill < options.kills; kill++) await after(() => death(scene, random));
    await after(() => rollingRestart(scene));
    await after(() => reloadAll(scene, config));
    await after(() => bucketOutage(scene));
    // The last death finds a backlog, and no request to prompt its recovery.
    upstream.isDown = true;
    await sleep(CALM_MS[1]);
  }
  try {
    const sending = view.senders.map(({ shape, to }, index) =>
      keepSending(to, shape, `sender-${index}`, records[shape.unit], stop.signal),
    );
    await Promise.all([...sending, makeTrouble().finally(() => stop.abort())]);
    const used = Object.values(records);
    await after(() => quietDeath(scene, used));
    await awaitArrivals(view, upstream, used);
    return { events, results: await resultsOf(view, used) };
  } finally {
    stop.abort();
    await Promise.all([...instances.map((instance) => instance.kill()), bucket.kill(), upstream.stop()]);
  }
}

/** Sends one more request as each of many tenants, and gives the time until all have arrived, which no fault adds to. */
async function untilAllDeliver({ senders, samples, upstream }: Scene, since = Date.now()): Promise<number> {
  upstream.calm();
  const patience = AbortSignal.timeout(PATIENCE_MS);
  const tenants = senders.filter(({ shape }) => shape.unit === "samples").slice(0, TRIED_TENANTS);
  const sent = await Promise.all(
    tenants.map(({ to }, index) => sendOnce(to, SHAPES.site, `trial-${index}`, samples, patience)),
  );
  const haveArrived = () =>
    sent.every((numbers) => numbers?.every((number) => samples.hasArrived(number) || samples.isAlwaysRefused(number)));
  await until(haveArrived, { what: "every queue to deliver", timeoutMs: PATIENCE_MS });
  upstream.stir();
  return Date.now() - since;
}

/** Kills the instance, deletes its disk, and starts it again only when the others have recovered. */
async function lose(victim: RunningRelay, name: string, recovery: (since: number) => Promise<number>): Promise<Event> {
  const [note, since] = [`it had ${outboxesIn(victim)} outboxes`, Date.now()];
  await victim.kill();
  rmSync(victim.dataDir, { recursive: true });
  const resumedMs = await recovery(since);
  await victim.restart();
  return { name, resumedMs, note, isAsPromised: resumedMs <= RESUME_WITHIN_MS };
}

function death(scene: Scene, random: Random): Promise<Event> {
  const victim = random.pick(scene.instances.filter(outboxesIn));
  return lose(victim, "Killed, and its disk deleted", (since) => untilAllDeliver(scene, since));
}

function quietDeath({ instances, upstream }: Scene, records: NumberRecord[]): Promise<Event> {
  const busiest = instances.reduce((a, b) => (outboxesIn(b) > outboxesIn(a) ? b : a));
  return lose(busiest, "The same, with a backlog and no senders", async (since) => {
    upstream.calm();
    const hasDrained = () => {
      upstream.collect();
      return records.every((record) => record.score().lost === 0);
    };
    // What never arrives is in the results.
    await until(hasDrained, { timeoutMs: PATIENCE_MS, intervalMs: 100 }).catch(() => {});
    return Date.now() - since;
  });
}

/** A sender that gets an answer on which it would drop its data ends the run. */
async function rollingRestart(scene: Scene): Promise<Event> {
  const codes = [];
  for (const instance of scene.instances) {
    codes.push(await instance.stop());
    await instance.restart();
  }
  const resumedMs = await untilAllDeliver(scene);
  const isAsPromised = codes.every((code) => code === 0) && resumedMs <= RESUME_WITHIN_MS;
  return { name: "Each restarted in turn", resumedMs, note: `exit codes ${codes.join(", ")}`, isAsPromised };
}

/** Until `work` ends, sends each instance requests that are not repeated, and gives the answers. */
async function answersDuring({ instances, senders, samples }: Scene, work: Promise<unknown>) {
  const authorization = senders[0]?.to.authorization ?? "";
  const answers: Promise<{ status: number | string; ms: number }>[] = [];
  do {
    for (const { url } of instances) {
      const [number, start] = [samples.issue(), Date.now()];
      const answer = send({ url, authorization }, SHAPES.site.post(`once-${number}`, [number]));
      const status = answer.then(({ status }) => status).catch((error) => error.code);
      answers.push(status.then((status) => ({ status, ms: Date.now() - start })));
    }
  } while (await Promise.race([sleep(500, true), work.then(() => false)]));
  return Promise.all(answers);
}

async function reloadAll(scene: Scene, config: object): Promise<Event> {
  const reloading = Promise.all(scene.instances.map((instance) => instance.reload(config)));
  const answers = await answersDuring(scene, reloading);
  const resumedMs = await untilAllDeliver(scene);
  const taken = answers.filter(({ status }) => status === 204).length;
  return {
    name: "All told to reload at once",
    resumedMs,
    note: `${taken} of ${answers.length} requests were taken, the slowest after ${Math.max(...answers.map(({ ms }) => ms))} ms`,
    isAsPromised: (await reloading).every(Boolean) && taken === answers.length && resumedMs <= RESUME_WITHIN_MS,
  };
}

async function bucketOutage(scene: Scene): Promise<Event> {
  const { bucket, instances } = scene;
  await bucket.kill();
  const all = await answersDuring(scene, sleep(BUCKET_DOWN_MS));
  const readiness = await Promise.all(instances.map(async ({ url }) => (await fetch(`${url}/healthz/ready`)).status));
  await bucket.start();
  const resumedMs = await untilAllDeliver(scene);
  const refused = all.filter(({ status }) => status === 503).length;
  // workerd ends when its lease does, and cuts the connections that it has at that moment.
  const cut = all.filter(({ status }) => status === "ECONNRESET" || status === "EPIPE").length;
  const slowestMs = Math.max(...all.map(({ ms }) => ms));
  const isRefusing = refused + cut === all.length && cut < all.length / 10 && slowestMs <= REFUSE_WITHIN_MS;
  return {
    name: "Bucket stopped, and started again",
    resumedMs,
    note: `${refused} of ${all.length} requests got 503 and ${cut} were cut off, the slowest after ${slowestMs} ms; readiness ${readiness.join(", ")}`,
    isAsPromised: isRefusing && readiness.every((status) => status === 503) && resumedMs <= RESUME_WITHIN_MS,
  };
}
