import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { createClient } from "../../../src/client/index.ts";
import { formatCount } from "../../../src/model/text.ts";
import { WRITE_HEADERS } from "../../../src/model/write-headers.ts";
import { Random } from "../../rig/random.ts";
import { until } from "../../rig/until.ts";
import { clusterSeries } from "../cluster.ts";
import { authorization, type Contender, type Running, relay, vmagent, vmagentHas } from "../contender.ts";
import { type BenchPart, verdict } from "../part.ts";
import { startSink } from "../sink.ts";
import { type Scrape, siteScrapes } from "../site-scrapes.ts";

const SERIES = 2000;
const SCRAPES_A_MINUTE = 4;
const MINUTES = 3;
const ADMIN_TOKEN = "bench-admin-0123456789abcdef";
const VERSION_2 = { protobuf_message: "io.prometheus.write.v2.Request" };
/** A minute's scrapes arrive at once, so vmagent needs no longer than this to have them all in one flush. */
const FLUSH_SECONDS = 10;

/** Counts the bodies that pass through it. */
async function startWire(target: Running) {
  const counted = { bytes: 0, requests: 0 };
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const { host, connection, ...headers } = request.headers as Record<string, string>;
    const answer = await fetch(`${target.url}/api/v1/write`, {
      method: "POST",
      headers: { ...headers, authorization },
      body,
    });
    counted.bytes += body.length;
    counted.requests++;
    response.writeHead(answer.status, Object.fromEntries(answer.headers)).end(await answer.text());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/api/v1/write`;
  return { url, counted, stop: () => server.close().closeAllConnections() };
}

interface Sender {
  name: string;
  start: Contender;
  /** Ends the minute. */
  flush?(running: Running): Promise<unknown>;
}

function relaySender(name: string, destination: object): Sender {
  const queue_config = { batch_send_deadline: "1m" };
  return {
    name,
    start: relay({ ...destination, queue_config }, { auth: { admin_token: ADMIN_TOKEN } }),
    flush: ({ url }) => createClient({ url, token: ADMIN_TOKEN }).flush({ destination: "sink" }),
  };
}

/** Sends the scrapes through `sender` and a second relay, and checks that every value arrives. */
async function measure(sender: Sender, scrapes: Scrape[]) {
  const sink = await startSink();
  const centre = await relay({ mode: "proxy" })(sink.url);
  const wire = await startWire(centre);
  const site = await sender.start(wire.url);
  try {
    let samples = 0;
    for (const [index, { body, nonZero }] of scrapes.entries()) {
      const headers = { ...WRITE_HEADERS["remote-write-1"], authorization };
      const { status } = await fetch(`${site.url}/api/v1/write`, { method: "POST", headers, body });
      if (status !== 204) throw new Error(`${sender.name} answered ${status}`);
      samples += nonZero;
      if ((index + 1) % SCRAPES_A_MINUTE > 0) continue;
      await sender.flush?.(site);
      await until(() => sink.tally().samples >= samples, { what: `the samples of ${sender.name}` });
    }
    const [sum, { valueSum }] = [scrapes.reduce((total, scrape) => total + scrape.sum, 0), sink.tally()];
    if (sink.tally().samples !== samples || Math.abs(valueSum / sum - 1) > 1e-9) {
      throw new Error(`${sender.name} did not deliver what it was sent`);
    }
    return wire.counted;
  } finally {
    await site.stop();
    wire.stop();
    await Promise.all([centre.stop(), sink.stop()]);
  }
}

export const uplink: BenchPart = {
  name: "uplink",
  description: "bytes a sample between a site and a central relay, against vmagent's zstd",
  async run() {
    if (!vmagentHas("forceVMProto")) throw new Error("this vmagent sends no zstd: set VMAGENT to 1.88 or later");
    const cluster = clusterSeries(1);
    const series = Array.from({ length: SERIES }, () => cluster.next().value);
    const scrapes = siteScrapes(series, MINUTES * SCRAPES_A_MINUTE, 60_000 / SCRAPES_A_MINUTE, new Random(1));
    // One queue holds all of a minute's samples, which is vmagent's best case.
    const flags = ["forceVMProto", "queues=1", `flushInterval=${FLUSH_SECONDS}s`];
    const senders = [
      {
        name: "vmagent, zstd",
        start: vmagent(
          [],
          flags.map((flag) => `-remoteWrite.${flag}`),
        ),
      },
      relaySender("Relay, 1.0, Snappy", {}),
      relaySender("Relay, 2.0, Snappy", VERSION_2),
      relaySender("Relay, 1.0, zstd", { compression: "zstd" }),
      relaySender("Relay, 2.0, zstd", { ...VERSION_2, compression: "zstd" }),
    ];
    const rows = [];
    let peerBytes: number | undefined;
    for (const sender of senders) {
      const { bytes, requests } = await measure(sender, scrapes);
      peerBytes ??= bytes;
      rows.push({
        Sender: sender.name,
        Requests: formatCount(requests),
        "Bytes a sample": (bytes / (SERIES * scrapes.length)).toFixed(1),
        "Times vmagent's": (bytes / peerBytes).toFixed(2),
        Target: sender === senders.at(-1) ? verdict(bytes / peerBytes, { atMost: 0.7 }) : "",
      });
    }
    return [{ title: `${formatCount(SERIES)} series scraped every 15 seconds, and sent once a minute`, rows }];
  },
};
