import { parseSeries } from "../../src/policy/selector.ts";

/** Reads the relay's /metrics. `sum("samples_waiting", {tenant: "a"})` adds up the series that have those labels. */
export async function readOwnMetrics(client) {
  const text = await client.metrics();
  const rows = text
    .split("\n")
    .filter((line) => /^\w/.test(line))
    .map((line) => ({ labels: parseSeries(line, "/metrics"), value: Number(line.slice(line.lastIndexOf(" "))) }));
  function sum(name, wanted = {}) {
    const matchers = Object.entries({ ...wanted, __name__: `telemetry_relay_${name}` });
    const matching = rows.filter(({ labels }) => matchers.every(([label, value]) => labels[label] === value));
    return matching.reduce((total, { value }) => total + value, 0);
  }
  /** One destination's counters, in "samples" or "bundles". */
  const counters = (unit, labels) => ({
    accepted: sum(`${unit}_accepted_total`, labels),
    delivered: sum(`${unit}_delivered_total`, labels),
    filtered: sum(`${unit}_filtered_total`, labels),
    waiting: sum(`${unit}_waiting`, labels),
    dead: sum(`${unit}_in_dead_letters`, labels),
    discarded: sum(`${unit}_discarded_total`, labels),
  });
  return { text, sum, counters };
}

/** Exposition text with `count` series of one name. A repeat of the same bytes would not be staged again. */
export function page(name, count) {
  const batch = crypto.randomUUID();
  return { body: Array.from({ length: count }, (_, n) => `${name}{batch="${batch}",n="${n}"} 1\n`).join("") };
}
