import { describe, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { formatSeries } from "../../src/model/series.ts";
import { sampleOf, seriesAt, write } from "../support/metrics.ts";
import { HOMES, startRelay } from "../support/relay.ts";
import { V2 } from "../support/remote-write.ts";
import { accepting, startUpstream } from "../support/upstream.ts";

const MINUTE = 60_000;
const FROM = Math.floor(Date.now() / MINUTE - 100_000) * MINUTE;
const TOKEN = "token-of-plant-7-0123456789abcdef";
const ADMIN = "admin-token-0123456789abcdef0123";
const RULE = { match: "requests_total", interval: "1m", grace: "1s", without: ["pod"], outputs: ["total"] };
const TOTAL = 'requests_total:1m_without_pod_total{site="plant-7"}';

function configOf(upstream, rules, queue_config = {}) {
  const queue = { batch_send_deadline: "10ms", max_backoff: "100ms", ...queue_config };
  return {
    auth: { admin_token_env: "ADMIN" },
    tenants: [{ name: "plant-7", token_env: "TOKEN", labels: { site: "plant-7" } }],
    remote_write: [{ name: "central", url: upstream.url, queue_config: queue, stream_aggregation: rules }],
  };
}

async function start(rules, { home = "serve", queue } = {}) {
  const upstream = await startUpstream();
  const relay = await startRelay({ home, config: configOf(upstream, rules, queue), env: { TOKEN, ADMIN } });
  const send = (series, options = {}) => write(relay, series, { token: TOKEN, ...options });
  /** By minute. A send that a kill repeats counts once. */
  const pointsOf = (name) => {
    const series = seriesAt(upstream).filter(({ labels }) => formatSeries(labels) === name);
    return [
      ...new Map(series.flatMap(({ samples }) => samples.map((one) => [(one.timestamp - FROM) / MINUTE, one.value]))),
    ];
  };
  const awaitPoints = (name, count) => until(() => pointsOf(name).length >= count && pointsOf(name), { what: name });
  return { relay, upstream, send, pointsOf, awaitPoints };
}

/** Two pods, which count one and two a minute from large values. */
const minutes = (first, last) =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index).flatMap((minute) =>
    [1, 2].map((pod) => sampleOf("requests_total", { pod: `p${pod}` }, 5000 + pod * minute, FROM + minute * MINUTE)),
  );
const totals = (first, last) => Array.from({ length: last - first + 1 }, (_, n) => [first + n, 3 * (first + n)]);

describe.each(HOMES)("under %s", (home) => {
  test("three hours that arrive at once give 180 points, through a kill and a repeat", async () => {
    const { relay, upstream, send, awaitPoints } = await start([RULE], { home });
    expect((await send([...minutes(0, 89), sampleOf("up", {}, 1, FROM)])).status).toBe(204);
    await relay.kill();
    await relay.restart();
    expect((await send(minutes(60, 179), { format: V2 })).status).toBe(204);
    expect(await awaitPoints(TOTAL, 180)).toEqual(totals(0, 179));
    const names = new Set(seriesAt(upstream).map(({ labels }) => labels.__name__));
    expect(names).toEqual(new Set(["up", "requests_total:1m_without_pod_total"]));
  });
});

test("a window that is open at a kill is sent with no further request", async () => {
  const { relay, send, awaitPoints } = await start([{ ...RULE, grace: "2s" }]);
  await send(minutes(0, 2));
  await relay.kill();
  await relay.restart();
  expect(await awaitPoints(TOTAL, 3)).toEqual(totals(0, 2));
});

test("a reload keeps a rule's state wherever the rule stands, and an edited rule starts afresh", async () => {
  const { relay, upstream, send, awaitPoints } = await start([RULE]);
  await send(minutes(0, 1));
  expect(await relay.reload(configOf(upstream, [{ ...RULE, match: "other" }, RULE]))).toBe(true);
  await send(minutes(2, 3));
  expect(await relay.reload(configOf(upstream, [{ ...RULE, staleness_interval: "2h" }]))).toBe(true);
  await send(minutes(4, 5));
  expect(await awaitPoints(TOTAL, 6)).toEqual([...totals(0, 3), [4, 0], [5, 3]]);
});

test("an input is counted once, as filtered by its first rule unless a rule keeps it, and outputs as accepted", async () => {
  const rules = [
    RULE,
    { ...RULE, outputs: ["max"] },
    { ...RULE, match: '{pod="p2"}', outputs: ["min"], keep_input: true },
  ];
  const { relay, send, awaitPoints } = await start(rules);
  await send(minutes(0, 4));
  expect(await awaitPoints('requests_total{pod="p2",site="plant-7"}', 5)).toHaveLength(5);
  const counters = async () => {
    const status = await (
      await fetch(`${relay.url}/admin/status`, { headers: { authorization: `Bearer ${ADMIN}` } })
    ).json();
    return status.destinations[0];
  };
  await until(async () => (await counters()).counters.delivered === 20, { what: "5 inputs and 15 outputs" });
  expect(await counters()).toMatchObject({
    counters: { accepted: 25, filtered: 5 },
    filteredBy: { aggregation_rule_1: 5 },
  });
});

test("outputs that a full queue holds back make senders wait, and none is lost", async () => {
  const { upstream, send, awaitPoints } = await start([RULE], { queue: { max_bytes: "1KiB" } });
  upstream.answer = () => ({ status: 503 });
  let sent = 0;
  const refused = await until(
    async () => {
      const answer = await send(minutes(sent, sent));
      if (answer.status === 204) sent++;
      return answer.status !== 204 && answer;
    },
    { what: "a refusal" },
  );
  expect(refused).toMatchObject({ status: 503, text: expect.stringContaining("max_bytes") });
  upstream.answer = accepting;
  await until(async () => (await send(minutes(sent, sent))).status === 204, { what: "room" });
  expect(await awaitPoints(TOTAL, sent + 1)).toEqual(totals(0, sent));
});
