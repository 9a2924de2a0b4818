import { expect, test, vi } from "vitest";
import { Random } from "../../scripts/rig/random.ts";
import { AGGREGATION_OUTPUTS } from "../../src/config/sections/aggregation.ts";
import { formatSeries } from "../../src/model/series.ts";
import { FORMATS, STALE } from "../support/remote-write.ts";
import { endOf, expectedPoints, groupOf } from "./reference.ts";
import { MINUTE, SECOND, START, World } from "./world.ts";

vi.spyOn(console, "warn").mockImplementation(() => {});

const SEEDS = Number(process.env.SEEDS ?? 4);
const STEP = 5 * SECOND;
const LENGTH = 30 * MINUTE;
const TENANTS = ["a", "b"];

function randomRule(random, metric) {
  const chosen = AGGREGATION_OUTPUTS.filter((name) => name === "count_samples" || random.chance(0.5));
  const few = random.pick([undefined, ["total", "increase"], ["rate_sum", "sum"]]);
  return {
    match: `{__name__="${metric}"}`,
    interval: random.pick(["30s", "1m", "2m"]),
    grace: random.pick(["1m", "90s"]),
    staleness_interval: "3m",
    ...random.pick([{ without: ["pod", "site"] }, { without: ["pod"] }, { by: ["code"] }, {}]),
    ...(random.chance(0.3) && { dedup_interval: "30s" }),
    outputs: (few ? [...few, "count_samples"] : chosen).map((name) =>
      name.replace("quantiles", "quantiles(0, 0.5, 0.9)"),
    ),
  };
}

/** A site that scrapes pods which start, restart, vanish and return, and that sends its requests in order until each is taken. */
class Sender {
  queue = [];
  cutUntil = 0;
  #pods;

  constructor(random, tenant, site, from) {
    Object.assign(this, { random, tenant, site, format: random.pick(FORMATS) });
    this.scrapeAt = from + random.pick([0, random.int(1, 15_000)]);
    this.#pods = random.list(2, 3, () => this.#newPod(random.int(0, 1e6)));
  }

  #newPod(count) {
    const { random, site } = this;
    return { labels: { code: random.pick(["200", "500"]), pod: random.text(6), site }, count, awayUntil: 0 };
  }

  scrapeUntil(now) {
    const { random } = this;
    for (; this.scrapeAt <= now; this.scrapeAt += 15 * SECOND) {
      const timestamp = this.scrapeAt;
      if (random.chance(0.03)) this.#pods.push(this.#newPod(random.int(0, 50)));
      const series = this.#pods.flatMap((pod) => {
        if (pod.awayUntil > timestamp) return [];
        const leaves = random.chance(0.02);
        if (leaves) pod.awayUntil = timestamp + random.pick([20 * SECOND, 5 * MINUTE, Infinity]);
        if (leaves && random.chance(0.3)) return [];
        pod.count = (random.chance(0.02) ? 0 : pod.count) + random.int(0, 40);
        return Object.entries({ requests: pod.count, load: random.int(-400, 400) / 8 }).map(([__name__, value]) => ({
          labels: { __name__, ...pod.labels },
          samples: [{ timestamp, value: leaves ? STALE : value }],
        }));
      });
      this.queue.push(series);
    }
  }
}

/**
 * With `poorLinks` single sites are cut off, so some samples must be late. Without, only the relay fails, and none may be.
 * `onKill` lets a test damage the disk.
 */
async function simulate(seed, { poorLinks, onKill = () => {} }) {
  const random = new Random(seed);
  const rules = [randomRule(random, "requests"), randomRule(random, "load")];
  const world = new World(rules, { memoryBytes: random.pick([1, 2 ** 30]) });
  const from = START - random.pick([0, 20 * MINUTE]);
  const senders = TENANTS.flatMap((tenant) => ["x", "y", "z"].map((site) => new Sender(random, tenant, site, from)));
  const ruleOf = (labels) => world.rules[labels.__name__.startsWith("requests") ? 0 : 1];
  const arrived = [];
  const seen = new Set();
  /** By output: the last window that was closed. By window: the time for which it could have had more samples. */
  const [sentUpTo, quietMs] = [new Map(), new Map()];
  const outputKey = (tenant, labels) => tenant + formatSeries(labels);
  let [upAt, roomAt, read] = [0, 0, 0];

  function noteClosed() {
    for (const { tenant, labels, time } of [...world.points.slice(read), ...world.waitingPoints()]) {
      if (!labels.__name__.endsWith("count_samples")) continue;
      const key = outputKey(tenant, { ...labels, __name__: labels.__name__.split(":")[0] });
      if (time <= sentUpTo.get(key)) continue;
      sentUpTo.set(key, time);
      expect(time).toBeLessThanOrEqual(world.now);
      // The relay may take one beat of a kill for uptime, and this loop counts in steps.
      expect(quietMs.get(`${key} ${time}`)).toBeGreaterThanOrEqual(ruleOf(labels).grace - 4 * STEP);
      quietMs.delete(`${key} ${time}`);
    }
    read = world.points.length;
  }

  function send({ tenant, format }, series) {
    if (world.send(series, { tenant, format })) return false;
    for (const { labels, samples } of series) {
      const [{ timestamp: time, value }] = samples;
      const id = `${outputKey(tenant, labels)} ${time}`;
      if (seen.has(id)) continue;
      seen.add(id);
      const key = outputKey(tenant, groupOf(ruleOf(labels), labels));
      arrived.push({ tenant, labels, time, value, arrivedAt: world.now, sentUpTo: sentUpTo.get(key) ?? 0 });
      if (value !== STALE && !(time <= sentUpTo.get(key)))
        quietMs.set(`${key} ${endOf(time, ruleOf(labels).interval)}`, 0);
    }
    return true;
  }

  while (world.now < START + LENGTH + 20 * MINUTE) {
    const isStormy = world.now < START + LENGTH;
    if (isStormy && random.chance(0.015)) world.kill();
    if (isStormy && random.chance(0.01)) world.dieAt = random.pick(["before", "after"]);
    if (isStormy && random.chance(0.005)) roomAt = world.now + random.int(1, 5) * MINUTE;
    world.queueFault = world.now < roomAt ? "the queue is full" : undefined;
    if (!world.aggregator && upAt === 0) upAt = world.now + random.pick([0, 20 * SECOND, 4 * MINUTE]);
    if (!world.aggregator && world.now >= upAt) {
      onKill(world);
      world.start();
      upAt = 0;
    }
    for (const sender of random.shuffled(senders)) {
      sender.scrapeUntil(Math.min(world.now, START + LENGTH));
      if (isStormy && poorLinks && random.chance(0.004)) sender.cutUntil = world.now + random.int(1, 8) * MINUTE;
      if (!world.aggregator || world.now < sender.cutUntil || random.chance(0.1)) continue;
      while (sender.queue.length > 0) {
        const scrapes = random.int(1, 6);
        if (!send(sender, sender.queue.slice(0, scrapes).flat())) break;
        // Otherwise the answer is lost, and the sender repeats these, perhaps with more.
        if (random.chance(0.9)) sender.queue.splice(0, scrapes);
      }
    }
    if (world.aggregator) for (const [key, ms] of quietMs) quietMs.set(key, ms + STEP);
    await world.pass(STEP);
    noteClosed();
  }

  for (const tenant of TENANTS) {
    const own = arrived.filter((sample) => sample.tenant === tenant);
    const expected = world.rules.flatMap((rule) => [
      ...expectedPoints(
        rule,
        own.filter(({ labels }) => ruleOf(labels) === rule),
      ),
    ]);
    const points = world.points.filter((point) => point.tenant === tenant);
    const actual = new Map(points.map(({ labels, time, value }) => [`${formatSeries(labels)} ${time}`, value]));
    const wrong = expected.filter(
      ([key, value]) => !(Math.abs(actual.get(key) - value) <= 1e-9 * Math.max(1, Math.abs(value))),
    );
    expect(wrong.slice(0, 5).map(([key, value]) => `${key}: ${actual.get(key)}, not ${value}`)).toEqual([]);
    expect(points).toHaveLength(expected.length);
    for (const series of Object.values(world.outputs(tenant)))
      expect(series).toEqual(series.toSorted(([a], [b]) => a - b));

    const late = own.filter(({ time, value, sentUpTo }) => value !== STALE && time <= sentUpTo).length;
    const { rules: reports } = world.report(tenant);
    expect(reports.reduce((sum, { counts }) => sum + counts.late, 0)).toBe(late);
    expect(reports.reduce((sum, { counts }) => sum + counts.outputs, 0)).toBe(points.length);
    expect(reports.map(({ openWindows }) => openWindows)).toEqual([0, 0]);
    if (!poorLinks) expect(late).toBe(0);
  }
}

const seeds = Array.from({ length: SEEDS }, (_, seed) => seed);

test.each(seeds)("every output is as the reference says, through kills, repeats and backlogs (seed %i)", (seed) =>
  simulate(seed, { poorLinks: seed % 2 === 1 }),
);

test.each([
  ["the state", "DELETE FROM aggregation_log"],
  ["the last request", "DELETE FROM aggregation_log WHERE id = (SELECT max(id) FROM aggregation_log)"],
  ["what waits for the queue", "DELETE FROM aggregation_results"],
])("the simulation fails when %s is not saved", async (_, statement) => {
  const onKill = (world) => world.sql.query(statement);
  await expect(async () => {
    for (const seed of seeds) await simulate(seed, { poorLinks: false, onKill });
  }).rejects.toMatchObject({ name: "AssertionError" });
});
