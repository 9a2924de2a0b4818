// Made-up requests of OpenTelemetry SDKs and of Telegraf. Values are multiples of 1/64, so their sums are exact.
import type { Random } from "../rig/random.ts";

export interface Made {
  text: string;
  /** The value of each sample that it becomes, but for `target_info`. */
  values: number[];
}

const AREAS = ["http.server", "http.client", "rpc.server", "db.client", "messaging.consumer", "cache", "queue", "pool"];
const MEASURES = [
  "requests",
  "errors",
  "retries",
  "timeouts",
  "sent",
  "received",
  "active",
  "idle",
  "limit",
  "pending",
];
const ROUTES = ["/", "/healthz", "/api/v1/orders", "/api/v1/orders/:id", "/api/v1/users/:id", "/api/v2/search"];
const BOUNDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const POINTS_PER_METRIC = 10;
const POINTS_PER_RESOURCE = 500;

const PLUGINS = {
  cpu: [
    "usage_user",
    "usage_system",
    "usage_idle",
    "usage_nice",
    "usage_iowait",
    "usage_irq",
    "usage_softirq",
    "usage_steal",
    "usage_guest",
    "usage_guest_nice",
  ],
  disk: ["total", "free", "used", "used_percent", "inodes_total", "inodes_free", "inodes_used"],
  net: ["bytes_sent", "bytes_recv", "packets_sent", "packets_recv", "err_in", "err_out", "drop_in", "drop_out"],
  modbus: ["temperature", "pressure"],
};

/** A Collector's batch in OTLP's JSON: several services, whose every tenth metric is a histogram. */
export function otlpRequest(points: number, timeMs: number, random: Random): Made & { resources: number } {
  const values: number[] = [];
  const times = { startTimeUnixNano: `${timeMs - 3_600_000}000000`, timeUnixNano: `${timeMs}000000` };
  const attributesOf = (pairs: Record<string, string | number>) =>
    Object.entries(pairs).map(([key, value]) => ({
      key,
      value: typeof value === "string" ? { stringValue: value } : { intValue: value },
    }));

  function point(index: number, isHistogram: boolean) {
    const attributes = attributesOf({
      "http.request.method": index % 2 ? "GET" : "POST",
      "http.response.status_code": index < 6 ? 200 : 503,
      "http.route": ROUTES[index % ROUTES.length] as string,
      "url.scheme": "https",
    });
    const value = random.int(1, 2 ** 24) / 64;
    values.push(value);
    if (!isHistogram) return { attributes, ...times, asDouble: value };
    const bucketCounts = random.list(BOUNDS.length + 1, BOUNDS.length + 1, () => random.int(1, 500));
    let count = 0;
    for (const inBucket of bucketCounts) {
      count += inBucket;
      values.push(count);
    }
    values.push(count);
    return { attributes, ...times, count, sum: value, bucketCounts, explicitBounds: BOUNDS };
  }

  function metric(index: number) {
    const area = AREAS[Math.floor(index / MEASURES.length) % AREAS.length];
    const kind = index % MEASURES.length;
    const name = `${area}.${kind === 0 ? "duration" : MEASURES[kind]}`;
    const dataPoints = Array.from({ length: POINTS_PER_METRIC }, (_, each) => point(each, kind === 0));
    const described = { name, description: `The ${name.replaceAll(".", " ")} of this process.` };
    if (kind === 0) return { ...described, unit: "s", histogram: { dataPoints, aggregationTemporality: 2 } };
    if (kind > 5) return { ...described, unit: "{request}", gauge: { dataPoints } };
    return { ...described, unit: "{request}", sum: { dataPoints, aggregationTemporality: 2, isMonotonic: true } };
  }

  const resources = Math.ceil(points / POINTS_PER_RESOURCE);
  const resourceMetrics = Array.from({ length: resources }, () => {
    const service = { "service.name": `shop-${random.int(1, 20)}`, "service.instance.id": random.text(16) };
    const metrics = Array.from({ length: points / resources / POINTS_PER_METRIC }, (_, index) => metric(index));
    const resource = { attributes: attributesOf({ ...service, "host.name": `node-${random.int(1, 60)}` }) };
    return { resource, scopeMetrics: [{ metrics }] };
  });
  return { text: JSON.stringify({ resourceMetrics }), values, resources };
}

/** Telegraf's lines from many hosts, with `fields` fields in all. */
export function influxRequest(fields: number, timeMs: number, random: Random): Made {
  const values: number[] = [];
  const lines: string[] = [];
  while (values.length < fields) {
    const host = `plc-${random.text(6)}.plant.example.com`;
    for (const [plugin, names] of Object.entries(PLUGINS)) {
      for (let unit = 0; unit < 4 && values.length < fields; unit++) {
        const written = names.slice(0, fields - values.length).map((name) => {
          const isWhole = plugin === "disk" || plugin === "net";
          const value = random.int(1, 2 ** 24) / (isWhole ? 1 : 64);
          values.push(value);
          return `${name}=${value}${isWhole ? "i" : ""}`;
        });
        lines.push(
          `${plugin},host=${host},line=assembly-2,site=plant-7,unit=${plugin}${unit} ${written} ${timeMs}000000`,
        );
      }
    }
  }
  return { text: `${lines.join("\n")}\n`, values };
}
