import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { create, toBinary } from "@bufbuild/protobuf";
import { compressSync } from "snappy";
import { createClient, type Labels, type RelayClient } from "../../src/client/index.ts";
import { WriteRequestSchema } from "../../src/codec/generated/prometheus/write_pb.ts";
import { messageOf } from "../../src/model/error.ts";
import { clusterSeries } from "../bench/cluster.ts";
import { Random } from "../rig/random.ts";
import { tokenOf } from "./config.ts";
import { GARBLED, SILENT } from "./shops.ts";

interface Sender {
  tenant: string;
  everyMs: number;
  send(client: RelayClient, turn: number): Promise<unknown>;
}

const random = new Random(7);

/** Until `signal` aborts. */
export async function sendTraffic(url: string, shopTokens: Map<string, string>, signal: AbortSignal): Promise<void> {
  const senders: Sender[] = [
    { tenant: "production", everyMs: 1000, send: scraping(cluster(1, 4000), 900) },
    { tenant: "staging", everyMs: 2000, send: scraping([...cluster(2, 900), ...sessions(1500)], 600) },
    { tenant: "plant-7", everyMs: 2000, send: scraping(cluster(3, 800), 300) },
    { tenant: "branch-office", everyMs: 300_000, send: backup },
    { tenant: "branch-office", everyMs: 8000, send: inventory("till") },
    { tenant: "plant-7", everyMs: 11_000, send: inventory("line-controller") },
    ...[...shopTokens.keys()].map(shop),
  ];
  setMaxListeners(senders.length, signal);
  const clientOf = ({ tenant }: Sender) => createClient({ url, token: shopTokens.get(tenant) ?? tokenOf(tenant) });
  await Promise.all(senders.map((sender) => repeat(sender, clientOf(sender), signal)));
}

async function repeat({ tenant, everyMs, send }: Sender, client: RelayClient, signal: AbortSignal): Promise<void> {
  for (let turn = 0; !signal.aborted; turn++) {
    await send(client, turn).catch((error) => console.error(`${tenant} could not send: ${messageOf(error)}`));
    await sleep(everyMs, undefined, { signal }).catch(() => undefined);
  }
}

function shop(tenant: string, index: number): Sender {
  const scrape = scraping(cluster(10 + index, 200), random.int(80, 160));
  const send: Sender["send"] = async (client, turn) => {
    if (turn === 0 || (tenant !== SILENT && tenant !== GARBLED)) await scrape(client, turn);
    // Text where remote write belongs, which the relay refuses.
    else if (tenant === GARBLED) await client.write({ body: Buffer.from("up 1\n") }).catch(() => undefined);
  };
  return { tenant, everyMs: random.int(8000, 12_000), send };
}

function cluster(seed: number, count: number): Labels[] {
  const series = clusterSeries(seed);
  return Array.from({ length: count }, () => series.next().value.labels);
}

/** The mistake that the Cardinality page is for: an id in a label. */
function sessions(count: number): Labels[] {
  return random.list(count, count, () => ({
    __name__: "cart_session_seconds",
    job: "cart",
    session_id: random.text(12),
  }));
}

/** Goes through `series` in turn, about `usualCount` a request, with a slow swell that gives the charts a shape. */
function scraping(series: Labels[], usualCount: number): Sender["send"] {
  const queue = [...series];
  return (client, turn) => {
    const due = queue.splice(0, Math.round(usualCount * (1 + 0.2 * Math.sin(turn / 45))));
    queue.push(...due);
    return write(client, due);
  };
}

function backup(client: RelayClient, turn: number): Promise<void> {
  const run = `nightly-${String(turn + 1).padStart(4, "0")}`;
  return write(client, [{ __name__: "backup_duration_seconds", job: "backup", run }]);
}

function write(client: RelayClient, series: Labels[]): Promise<void> {
  const timestamp = BigInt(Date.now());
  const timeseries = series.map((labels) => ({
    labels: Object.entries(labels).map(([name, value]) => ({ name, value })),
    samples: [{ value: random.int(0, 1000), timestamp }],
  }));
  const message = toBinary(WriteRequestSchema, create(WriteRequestSchema, { timeseries }));
  return client.write({ body: compressSync(Buffer.from(message)) });
}

const SYSTEMS_OF_A_KIND = 6;

function inventory(kind: string): Sender["send"] {
  return (client, turn) => {
    const id = `${kind}-${(turn % SYSTEMS_OF_A_KIND) + 1}`;
    const data = { version: 1, hostname: id, product: "SLES 15 SP6", cpus: 4, uptimeHours: random.int(1, 900) };
    return client.synthesize({ systems: [{ id, items: [{ type: "SLE-SERVER-Info", data }] }] });
  };
}
