import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { uncompressSync } from "snappy";
import { startSuseServer } from "../rig/suse-server.ts";

export interface Upstreams {
  /** Serves `/central`, `/archive` and an exporter's `/metrics`. */
  metricsUrl: string;
  suseUrl: string;
  stop(): Promise<void>;
}

type Answer = [status: number, body?: string];

const CYCLE_MS = 120_000;
const OUTAGE = { fromMs: 10_000, toMs: 50_000 };

/** Long enough for the relay to give up on a run, and over before anyone can replay it. */
const REFUSAL_MS = 5000;
const BACKUP_RUN = /nightly-\d{4}/;

export async function startUpstreams(): Promise<Upstreams> {
  const answers: Record<string, (body: Buffer) => Answer> = {
    "/central": refusingNewBackups(),
    "/archive": failingRegularly(),
    "/metrics": () => [200, `boiler_temperature_celsius ${(70 + Math.random() * 4).toFixed(1)}\n`],
  };
  const server = createServer(async (request, response) => {
    try {
      const [status, body] = answers[request.url ?? ""]?.(await buffer(request)) ?? [404];
      response.writeHead(status, { "content-type": "text/plain" }).end(body);
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const suse = await startSuseServer();
  // It records all that it gets, for tests. A demo may run for days.
  suse.misbehave = () => {
    suse.requests.length = 0;
    suse.reports.length = 0;
    return undefined;
  };

  return {
    metricsUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    suseUrl: suse.url,
    async stop() {
      server.close().closeAllConnections();
      await suse.stop();
    },
  };
}

/** Its clock starts with its first request, so the first outage comes as soon on a slow machine. */
function failingRegularly(): () => Answer {
  let startedAt: number | undefined;
  return () => {
    startedAt ??= Date.now();
    const inCycle = (Date.now() - startedAt) % CYCLE_MS;
    return inCycle >= OUTAGE.fromMs && inCycle < OUTAGE.toMs ? [503, "no healthy ingester"] : [204];
  };
}

function refusingNewBackups(): (body: Buffer) => Answer {
  const firstSeen = new Map<string, number>();
  return (body) => {
    const [run] = BACKUP_RUN.exec(uncompressSync(body, { asBuffer: true }).toString("latin1")) ?? [];
    if (run === undefined) return [204];
    const seenAt = firstSeen.get(run) ?? Date.now();
    firstSeen.set(run, seenAt);
    if (Date.now() - seenAt > REFUSAL_MS) return [204];
    return [400, `series limit reached: backup_duration_seconds{run="${run}"} was not stored`];
  };
}
