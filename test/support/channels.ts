// For tests of delivery: one relay with many channels, each a tenant that sends numbered samples or bundles.
import { buildReport } from "../../scripts/rig/suse-report.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { startRelay } from "./relay.ts";
import { decodeWrite, encodeWrite, formatOfContentType, V1 } from "./remote-write.ts";
import { ADMIN_TOKEN, startSuseUpstream, tokenOf } from "./suse.ts";
import { accepting, startUpstream } from "./upstream.ts";

export const KINDS = ["samples", "bundles"];
export const QUICK = { min_backoff: "10ms", max_backoff: "100ms" };

/** The numbers from `first` on. */
export const range = (count, first = 1) => Array.from({ length: count }, (_, index) => first + index);

/** A backend that objects to the data takes a request that has none. */
export const refusingData = (reply) => (request) => (request.numbers.length > 0 ? reply : undefined);

const START_MS = Date.now();

/**
 * `samples` maps each metrics channel to the keys of its own destination, and `bundles` lists the channels that share
 * `suse`. A channel's `answer` is asked about each request, and gives a reply, "reset", or nothing to accept it.
 */
export async function startChannels({ samples = {}, bundles = [], suse = {}, mode = "staged", ...options }) {
  const channels = {};

  async function record(channel, request) {
    // A relay that starts with a backlog sends before the channels are made.
    if (!channel) return { status: 503 };
    const record = { ...request, at: Date.now(), index: channel.requests.length };
    channel.requests.push(record);
    const reply = await channel.answer(record);
    if (!reply) channel.arrived.push(...record.numbers);
    return reply;
  }

  const metricsUpstream = await startUpstream(async ({ path, headers, body }) => {
    const format = formatOfContentType(headers["content-type"]);
    const { series } = decodeWrite(format, body);
    const numbers = series.flatMap(({ samples = [] }) => samples.map(({ value }) => value));
    return (await record(channels[path.split("/")[1]], { path, headers, format, series, numbers })) ?? accepting();
  });
  const suseUpstream = await startSuseUpstream();
  suseUpstream.misbehave = ({ route, body }) => {
    const found = [...body.matchAll(/"channel":"([^"]+)","number":(\d+)/g)];
    if (route === "report") return record(channels[found[0][1]], { numbers: found.map((match) => Number(match[2])) });
  };

  const urlOf = (name, path = "write") => `${metricsUpstream.url}/${name}/${path}`;
  const configOf = (destinations) => ({
    auth: { admin_token: ADMIN_TOKEN },
    tenants: [...Object.keys(samples), ...bundles].map((name) => ({ name, token: tokenOf(name) })),
    remote_write: Object.entries(destinations).map(([name, { queue_config, ...keys }]) => ({
      ...{ name, url: urlOf(name), tenants: [name], mode, ...keys },
      queue_config: { batch_send_deadline: "20ms", ...QUICK, ...queue_config },
    })),
    suse: { upstream: { url: suseUpstream.url, mode, flush: { interval: "20ms" }, queue_config: QUICK, ...suse } },
  });

  const relay = await startRelay({ ...options, config: configOf(samples) });
  const admin = createClient({ url: relay.url, token: ADMIN_TOKEN });
  for (const name of Object.keys(samples)) channels[name] = newChannel(relay, admin, name, name, writeSamples);
  for (const name of bundles) channels[name] = newChannel(relay, admin, name, "suse", writeBundles);
  return { relay, admin, channels, urlOf, configOf };
}

/** Sample n has the value n, and is in the series `n % series`. */
export function numberedSeries(numbers, { series = 7, labels = {}, timeOf = (number) => START_MS + number } = {}) {
  return numbers.map((number) => ({
    labels: { __name__: "numbered", ...labels, series: String(number % series) },
    samples: [{ value: number, timestamp: timeOf(number) }],
  }));
}

function writeSamples(client, _, numbers, { format = V1, ...shape }) {
  return client.write({ format, body: encodeWrite(format, numberedSeries(numbers, shape)) });
}

function writeBundles(client, channel, numbers, { padding }, built) {
  const bundles = numbers.map((number) => ({ items: [{ data: { version: 1, channel, number, padding } }] }));
  // A repeat is the same bytes, as it is from a real client.
  built[numbers] ??= buildReport({ bundles });
  return client.report({ body: built[numbers] });
}

function newChannel(relay, admin, tenant, destination, write) {
  const client = createClient({ url: relay.url, token: tokenOf(tenant) });
  const built = {};
  const channel = {
    tenant,
    destination,
    client,
    requests: [],
    /** The numbers that the upstream has accepted, in order. */
    arrived: [],
    answer: () => undefined,
    send: (numbers, shape = {}) => write(client, tenant, numbers, shape, built),
    queue: async () => (await admin.status({ destination, tenant })).queues[0],
    faults: async () => (await admin.status({ tenant })).faults.filter((fault) => fault.destination === destination),
    deadLetters: async () => (await admin.listDeadLetters({ destination, tenant })).items,
    /** Waits until nothing waits, and gives the queue's counters. */
    async drained() {
      const { counters } = await channel.until(({ counters, waitingBytes }) => counters.waiting + waitingBytes === 0);
      return counters;
    },
    until: (condition) =>
      until(async () => [await channel.queue()].find(condition), { what: `${tenant}: ${condition}` }),
    /** Makes the upstream answer 503, and returns a function that ends the outage. */
    outage() {
      channel.answer = () => ({ status: 503 });
      return () => {
        channel.answer = () => undefined;
      };
    },
  };
  return channel;
}

/** Whether the first arrivals of each series of `numberedSeries` are in rising order. */
export function isInOrder(arrived, series = 7) {
  const latest = new Map();
  return [...new Set(arrived)].every((number) => {
    const rises = number > (latest.get(number % series) ?? 0);
    latest.set(number % series, number);
    return rises;
  });
}

export const sorted = (numbers) => numbers.toSorted((a, b) => a - b);
