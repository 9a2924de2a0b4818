import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout } from "node:timers/promises";
import { startRelay } from "../../rig/relay.ts";
import { authorization, TENANT } from "../contender.ts";
import { sendAll } from "../load.ts";
import { shotsOf } from "../measure.ts";
import { type BenchOptions, type BenchPart, median, quantile, type Table, verdict } from "../part.ts";
import { buildWorkload } from "../workload.ts";

const REQUESTS = 300;
const PAUSE_MS = 10;

/** Two relays take turns. Each sends to /healthy, and one also to an upstream that answers, one to one that hangs. */
async function run({ scale }: BenchOptions): Promise<Table[]> {
  const arrivals = new EventEmitter();
  const server = createServer((request, response) => {
    request.resume().on("end", () => {
      arrivals.emit(request.url ?? "");
      if (request.url !== "/hangs") response.writeHead(204).end();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const upstream = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const trials = await Promise.all(["answers", "hangs"].map((other) => startTrial(upstream, other)));
  try {
    for (const shot of shotsOf(buildWorkload({ series: 2000, requests: Math.max(20, Math.round(REQUESTS * scale)) }))) {
      for (const { relay, delays } of trials) {
        const start = performance.now();
        const arrived = once(arrivals, "/healthy", { signal: AbortSignal.timeout(60_000) });
        await Promise.all([
          arrived.then(() => delays.push(performance.now() - start)),
          sendAll({ url: relay.url, authorization }, [shot]),
        ]);
        await setTimeout(PAUSE_MS);
      }
    }
  } finally {
    await Promise.all(trials.map(({ relay }) => relay.kill()));
    server.close().closeAllConnections();
  }
  const base = median(trials[0]?.delays ?? []);
  const rows = trials.map(({ other, delays }) => ({
    "The other destination": other,
    "p50 ms": median(delays).toFixed(1),
    "p99 ms": quantile(delays, 0.99).toFixed(1),
    Times: (median(delays) / base).toFixed(2),
    Target: other === "hangs" ? verdict(median(delays) / base, { atMost: 1.25 }) : "",
  }));
  return [{ title: "From a sender to a healthy destination", rows }];
}

async function startTrial(upstream: string, other: string) {
  const destination = (name: string) => ({
    name,
    url: `${upstream}/${name}`,
    queue_config: { batch_send_deadline: "0s" },
  });
  const relay = await startRelay({ config: { tenants: [TENANT], remote_write: [other, "healthy"].map(destination) } });
  return { other, relay, delays: [] as number[] };
}

export const isolation: BenchPart = {
  name: "isolation",
  description: "a destination's delay while another hangs",
  run,
};
