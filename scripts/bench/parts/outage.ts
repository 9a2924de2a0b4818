import { Agent } from "node:http";
import { setTimeout } from "node:timers/promises";
import { formatCount } from "../../../src/model/text.ts";
import { startRelay } from "../../rig/relay.ts";
import { endpointAt, Fleet, SETUPS, type Setup } from "../fleet.ts";
import { CONNECTIONS, type Post, send, sendAll } from "../load.ts";
import { arrival } from "../measure.ts";
import { type BenchOptions, type BenchPart, verdict } from "../part.ts";
import { startSink } from "../sink.ts";
import { cpuSeconds, openFiles, takePeakResidentBytes } from "../usage.ts";

const SITES = 10_000;
/** By then the last request has waited out its `batch_send_deadline`. */
const SETTLE_MS = 6000;
const IDLE_MS = 30_000;

const MEASURES = {
  refused: { heading: "Requests refused", atMost: 0, digits: 0 },
  peakMB: { heading: "Peak resident MB", atMost: 500, digits: 0 },
  reloadMB: { heading: "Peak resident MB while a reload checks the file", atMost: 500, digits: 0 },
  files: { heading: "Most open files", atMost: 1000, digits: 0 },
  idleCores: { heading: "Cores used while nothing arrives", atMost: 0.1, digits: 3 },
  seconds: { heading: "Seconds from the restart until all is delivered", atMost: 60, digits: 1 },
  cpuMs: { heading: "CPU ms to accept a request", atMost: undefined, digits: 2 },
};

type Figures = Record<keyof typeof MEASURES, number>;

/** Gives the posts that were refused. */
async function sendOnce(url: string, posts: IterableIterator<Post>): Promise<Post[]> {
  const agent = new Agent({ keepAlive: true });
  const refused: Post[] = [];
  async function sendInTurn(): Promise<void> {
    for (const post of posts) if ((await send(endpointAt(url), post, agent)).status >= 300) refused.push(post);
  }
  await Promise.all(Array.from({ length: 4 * CONNECTIONS }, sendInTurn)).finally(() => agent.destroy());
  return refused;
}

async function measure(sites: number, setup: Setup, { scale }: BenchOptions): Promise<Figures> {
  const fleet = new Fleet(sites);
  const sink = await startSink();
  sink.isDown = true;
  const config = fleet.config(sink.url, setup);
  const relay = await startRelay({ config });
  let files = 0;
  let peaks: number[] = [];
  function takePeakMB(): number {
    const highest = Math.max(...peaks, takePeakResidentBytes(relay.pid));
    peaks = [];
    return highest / 1e6;
  }
  const counting = setInterval(() => {
    files = Math.max(files, openFiles(relay.pid));
    peaks.push(takePeakResidentBytes(relay.pid));
  }, 500);
  try {
    const cpuAtStart = cpuSeconds(relay.pid);
    const refused = await sendOnce(relay.url, fleet.shots());
    const cpuMs = (1000 * (cpuSeconds(relay.pid) - cpuAtStart)) / sites;
    await sendAll(endpointAt(relay.url), refused);
    await setTimeout(SETTLE_MS);

    const [cpuAtRest, idleMs] = [cpuSeconds(relay.pid), IDLE_MS * Math.min(1, scale)];
    await setTimeout(idleMs);
    const idleCores = (1000 * (cpuSeconds(relay.pid) - cpuAtRest)) / idleMs;
    const peakInOutage = takePeakMB();

    // A file is checked beside the running workerd. This one is then refused, so the kill still meets that workerd.
    if (await relay.reload({ ...config, no_such_key: true })) throw new Error("the relay took a wrong file");
    const reloadMB = takePeakMB();

    await relay.kill();
    sink.isDown = false;
    const [nothing, start] = [sink.tally(), performance.now()];
    await relay.restart();
    await arrival(setup.name, sink, fleet.takeExpected(), nothing);
    const seconds = (performance.now() - start) / 1000;
    const peakMB = Math.max(peakInOutage, takePeakMB());
    return { refused: refused.length, peakMB, reloadMB, files, idleCores, seconds, cpuMs };
  } finally {
    clearInterval(counting);
    await relay.kill();
    await sink.stop();
  }
}

export const outage: BenchPart = {
  name: "outage",
  description: "10,000 tenants send while the upstream is down, and the relay is killed",
  async run(options) {
    const sites = Math.ceil(SITES * options.scale);
    const columns: [name: string, figures: Figures][] = [];
    for (const setup of Object.values(SETUPS)) columns.push([setup.name, await measure(sites, setup, options)]);
    const rows = Object.entries(MEASURES).map(([key, { heading, atMost, digits }]) => {
      const values = columns.map(([name, figures]) => [name, figures[key as keyof Figures]] as const);
      return {
        Measure: heading,
        ...Object.fromEntries(values.map(([name, value]) => [`With ${name}`, value.toFixed(digits)])),
        Target: atMost === undefined ? "" : verdict(Math.max(...values.map(([, value]) => value)), { atMost }),
      };
    });
    return [{ title: `${formatCount(sites)} tenants each send during an outage`, rows }];
  },
};
