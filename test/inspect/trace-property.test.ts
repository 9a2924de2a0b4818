import { expect, test } from "vitest";
import { ADMINISTERED, adminOf, drained } from "../../scripts/bench/administered.ts";
import { Random } from "../../scripts/rig/random.ts";
import { formatSeries } from "../../src/model/series.ts";
import { sampleOf, seriesAt, V2_MESSAGE, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { FORMATS } from "../support/remote-write.ts";
import { startUpstream } from "../support/upstream.ts";

const SEED = 1;
const NAMES = ["up", "load", "http.requests", "http_requests"];
const LABELS = ["job", "pod", "site", "cluster"];
const VALUES = ["a", "b", "c"];

function randomRule(random) {
  const [source, target, value] = [random.pick(LABELS), random.pick(LABELS), random.pick(VALUES)];
  return random.pick([
    { action: "drop", source_labels: [source], regex: value },
    { action: "keep", source_labels: [source, target], regex: `[^${value}].*` },
    { action: "drop", source_labels: ["__name__"], regex: random.pick(NAMES) },
    { action: "labeldrop", regex: source },
    { action: "labelmap", regex: source, replacement: target },
    { source_labels: [source], target_label: random.pick([target, "__name__"]) },
    { action: "hashmod", source_labels: [source], modulus: 2, target_label: target },
    { action: "uppercase", source_labels: [source], target_label: target },
  ]);
}

function randomTenant(random, n) {
  const maybe = (value) => (random.chance(0.4) ? value : undefined);
  return {
    name: `t${n}`,
    token: `the-token-of-tenant-${n}`,
    labels: maybe({ site: random.pick(VALUES) }),
    write_relabel_configs: random.list(0, 3, () => randomRule(random)),
    limits: { active_series: maybe(random.int(1, 8)), samples_per_second: maybe(random.pick([1, 1e6])) },
    ha: maybe({ failover_timeout: random.pick(["1ms", "1h"]) }),
  };
}

function randomSeries(random) {
  const labels = LABELS.filter(() => random.chance(0.6)).map((name) => [name, random.pick(VALUES)]);
  if (random.chance(0.5)) labels.push(["__replica__", random.pick(["r1", "r2"])]);
  return { __name__: random.pick(NAMES), ...Object.fromEntries(labels) };
}

test(`for random configurations and traffic, trace's verdict and labels are what each backend got (seed ${SEED})`, async () => {
  const random = new Random(SEED);
  const upstream = await startUpstream();
  const tenants = random.list(40, 40, (n) => randomTenant(random, n));
  const remote_write = random.list(5, 5, (n) => ({
    name: `d${n}`,
    url: `${upstream.url}/d${n}`,
    mode: n === 0 ? "staged" : "proxy",
    tenants: tenants.map(({ name }) => name).filter(() => random.chance(0.6)),
    write_relabel_configs: random.list(0, 2, () => randomRule(random)),
    ...(n === 0 && { queue_config: { batch_send_deadline: "10ms" } }),
    ...(random.chance(0.5) && { protobuf_message: V2_MESSAGE }),
    ...(random.chance(0.5) && { metric_name_escaping_scheme: "underscores" }),
  }));
  const relay = await startRelay({ config: { ...ADMINISTERED, tenants, remote_write } });
  const client = adminOf(relay);

  // Every sample has a value of its own, by which it is known at the backends.
  let value = 0;
  const lastValues = new Map();
  for (const { name, token } of tenants) {
    const distinct = new Map(random.list(16, 16, () => randomSeries(random)).map((one) => [formatSeries(one), one]));
    for (let request = 0; request < 3; request++) {
      const series = random
        .shuffled([...distinct.values()])
        .slice(0, 8)
        .map((labels) => {
          lastValues.set(name + formatSeries(labels), ++value);
          return sampleOf(labels.__name__, labels, value, 1_750_000_000_000 + request);
        });
      await write(relay, series, { token, format: random.pick(FORMATS) });
    }
  }
  await drained(client);

  const got = remote_write.map(({ name }) => {
    const pairs = seriesAt(upstream, `/${name}`).flatMap(({ labels, samples }) =>
      samples.map((one) => [one.value, labels]),
    );
    return [name, new Map(pairs)];
  });
  const stops = new Set();
  for (const { name: tenant } of tenants) {
    for (const { labels, steps, destinations } of (await client.trace({ tenant, selector: '{__name__=~".+"}' }))
      .series) {
      const key = tenant + formatSeries(labels);
      const told = destinations.filter(({ reached }) => reached).map((one) => [one.name, one.labels]);
      const real = got.map(([name, byValue]) => [name, byValue.get(lastValues.get(key))]).filter(([, there]) => there);
      expect(told, key).toEqual(real);
      lastValues.delete(key);
      for (const step of [...steps, ...destinations.flatMap((one) => one.steps)])
        if (step.effect === "stopped") stops.add(step.stage);
    }
  }
  expect([...lastValues.keys()]).toEqual([]);
  const expected = [
    "samples_per_second",
    "ha",
    "tenant rules",
    "collisions",
    "active_series",
    "routing",
    "destination rules",
  ];
  expect([...stops]).toEqual(expect.arrayContaining(expected));
});
