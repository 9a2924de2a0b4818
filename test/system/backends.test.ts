// docs/backends.md, through `serve`, against the models of real backends.
import { EventEmitter, once } from "node:events";
import { createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { freePort } from "../../scripts/rig/ports.ts";
import { until } from "../../scripts/rig/until.ts";
import { scrape, startSites } from "../support/backends.ts";
import { newAuthority } from "../support/certificates.ts";
import { range } from "../support/channels.ts";
import { V1, V2 } from "../support/remote-write.ts";

const AS_2 = { protobuf_message: "io.prometheus.write.v2.Request" };
const PROXY = { mode: "proxy" };
const LARGE = { metrics: 100, series: 40 };
const NEVER = new Promise(() => {});

const UNCOUNTED = { delivered: 4000, unconfirmed: 4000, filtered: 0 };
const PARTIAL = [
  { kind: "thanos", version: 1, words: "add 1 samples", counters: UNCOUNTED },
  { kind: "mimir", version: 1, words: "err-mimir-sample-timestamp-too-old", counters: UNCOUNTED },
  { kind: "mimir", version: 2, words: "err-mimir-sample-timestamp-too-old", counters: UNCOUNTED },
  { kind: "cortex", version: 1, words: "err: out of bounds", counters: UNCOUNTED },
  { kind: "cortex", version: 2, words: "err: out of bounds", counters: UNCOUNTED },
  { kind: "prometheus", version: 2, words: "for series", counters: { delivered: 3999, unconfirmed: 0, filtered: 1 } },
];
const ONE_OLD = { isTooOld: ({ value }) => value === 1234 };
const isBad = ({ name }) => name === "m7";

const [TLS_PORT, NODE_TLS_PORT] = [await freePort(), await freePort()];
const BOTH_MODES = {
  ...Object.fromEntries(PARTIAL.map(({ kind, version }) => [`${kind}-${version}`, version === 2 ? AS_2 : {}])),
  whole: {},
  series: {},
  overloaded: {},
  burst: AS_2,
  standby: AS_2,
  unpaid: {},
  type: {},
  tls: { url: `http://127.0.0.1:${TLS_PORT}/write` },
  "node-tls": { url: `http://127.0.0.1:${NODE_TLS_PORT}/write` },
  told: { partial_writes: true },
  denied: { partial_writes: false },
};
const DESTINATIONS = {
  ...BOTH_MODES,
  ...Object.fromEntries(Object.entries(BOTH_MODES).map(([name, keys]) => [`${name}-proxy`, { ...keys, ...PROXY }])),
  ...Object.fromEntries(
    ["often", "replay", "skip", "histograms", "gateway", "reload", "kill"].map((name) => [name, {}]),
  ),
  clusters: AS_2,
  counted: AS_2,
  "kill-2": AS_2,
  impatient: { queue_config: { retry_on_http_429: false } },
  aside: { queue_config: { set_aside_after: "300ms" } },
};

let sites: Awaited<ReturnType<typeof startSites>>;
beforeAll(async () => {
  sites = await startSites(DESTINATIONS);
});

const faultOf = (site, kind) => until(async () => (await site.faults()).find((fault) => fault.kind === kind));
const sizesOf = ({ requests }) => requests.map(({ numbers }) => numbers.length);

async function traced({ tenant, destination }, selector) {
  const { series } = await sites.admin.trace({ tenant, selector });
  return series[0].destinations.find(({ name }) => name === destination).delivery;
}

/** Stages the scrapes while the queue is paused, so that they are merged. */
async function stageBacklog(site, scrapes) {
  await sites.admin.pause({ destination: site.destination });
  for (const series of scrapes) expect((await site.post(series)).status).toBe(204);
  await sites.admin.resume({ destination: site.destination });
}

describe.each(PARTIAL)(
  "one old sample among 4,000, to $kind in version $version",
  ({ kind, version, words, counters }) => {
    test("staged: one request, a fault, and no dead letter", async () => {
      const site = sites.site(`${kind}-${version}`, kind, ONE_OLD);
      await site.post(scrape(0, LARGE));

      expect(await site.drained()).toMatchObject({ accepted: 4000, deadLetters: 0, ...counters });
      expect([sizesOf(site), site.stored.size]).toEqual([[4000], 3999]);
      expect((await faultOf(site, "partly_refused")).summary).toContain(words);
      expect(await site.deadLetters()).toMatchObject([{ partial: true, units: 4000 }]);
    });

    test("proxied: one request, a fault, and a 400 with the reason and what was written", async () => {
      const site = sites.site(`${kind}-${version}-proxy`, kind, ONE_OLD);
      const answer = await site.post(scrape(0, LARGE), V2);

      expect(answer).toEqual({
        status: 400,
        written: String(counters.delivered),
        text: expect.stringContaining(words),
      });
      expect(answer.text).toContain("All other series were taken");
      expect([sizesOf(site), site.stored.size]).toEqual([[4000], 3999]);
      expect((await faultOf(site, "partly_refused")).summary).toContain(words);
      expect((await site.until((queue) => queue.counters.accepted > 0)).counters).toMatchObject(counters);
    });
  },
);

describe("partial writes", () => {
  test("cost at most 1.1 requests each", async () => {
    const site = sites.site("often", "mimir", { isTooOld: isBad });
    for (const number of range(20)) {
      await site.post(scrape(number));
      await until(() => site.stored.size === number * 36, { intervalMs: 5 });
    }

    expect(await site.drained()).toMatchObject({ delivered: 800, deadLetters: 0 });
    expect(site.requests.length).toBeLessThanOrEqual(22);
  });

  test("are in trace with the backend's reason, and are replayed only when asked for", async () => {
    const limits = { maxActiveSeries: 30 };
    const site = sites.site("replay", "mimir", limits);
    await site.post(scrape(0));
    await site.drained();
    const [{ id }] = await site.deadLetters();
    const detail = expect.stringMatching(/refused a part.*429.*err-mimir-max-active-series/);
    expect(await traced(site, "m3")).toEqual({ state: "unconfirmed", detail, deadLetter: id });

    limits.maxActiveSeries = 40;
    await sites.cli("dead-letters", "replay", "--destination", "replay");
    expect([(await site.deadLetters()).length, site.stored.size]).toEqual([1, 30]);
    expect((await sites.cli("dead-letters", "replay", "--destination", "replay", "--partial")).code).toBe(0);
    await until(() => site.stored.size === 40);
    expect(await site.deadLetters()).toEqual([]);
  });

  test("are still in trace once the request is no longer kept", async () => {
    const site = sites.site("counted", "prometheus", { isTooOld: isBad });
    await site.post(scrape(0));
    await site.drained();
    await sites.cli("dead-letters", "discard", (await site.deadLetters())[0].id);

    const detail = expect.stringMatching(/4 samples as refused_by_backend.*400: out of bounds for series/);
    expect(await traced(site, "m7")).toEqual({ state: "unconfirmed", detail });
    expect((await site.queue()).counters).toMatchObject({ discarded: 0 });
  });

  test.each([
    ["series", 429],
    ["overloaded", 529],
  ])("a tenant at Mimir's series limit goes on (%s, %i)", async (name, status) => {
    const [staged, proxied] = [name, `${name}-proxy`].map((each) => sites.site(each, "mimir", { maxActiveSeries: 30 }));
    for (const site of [staged, proxied]) site.answer = (request) => ({ ...site.asBackend(request), status });
    for (const number of range(3)) {
      await staged.post(scrape(number));
      const answer = await proxied.post(scrape(number));
      expect(answer).toMatchObject({ status: 400, text: expect.stringContaining("max-active-series") });
    }

    expect(await staged.drained()).toMatchObject({ unconfirmed: 120, deadLetters: 0 });
    expect([staged.stored.size, proxied.stored.size, proxied.requests.length]).toEqual([90, 90, 3]);
    expect((await faultOf(staged, "partly_refused")).fix).toContain("replay --partial");
  });

  test("partial_writes: true is believed of a backend with unknown words", async () => {
    const [staged, proxied] = ["told", "told-proxy"].map((name) => sites.site(name, "mimir", { isTooOld: isBad }));
    for (const site of [staged, proxied]) site.answer = (request) => ({ ...site.asBackend(request), body: "some bad" });
    await staged.post(scrape(0));

    expect(await proxied.post(scrape(0), V2)).toMatchObject({ status: 400, written: "40" });
    expect(await staged.drained()).toMatchObject({ unconfirmed: 40, deadLetters: 0 });
    expect(sizesOf(staged)).toEqual([40, 0]);
  });

  test("partial_writes: false has the refused samples looked for", async () => {
    const [staged, proxied] = ["denied", "denied-proxy"].map((name) => sites.site(name, "mimir", { isTooOld: isBad }));
    await staged.post(scrape(0));

    expect(await proxied.post(scrape(0), V2)).toMatchObject({ status: 400, written: "0" });
    expect(await staged.drained()).toMatchObject({ delivered: 36, unconfirmed: 0, deadLetters: 4 });
  });

  test.each([
    ["clusters", 400, "too many HA clusters (err-mimir-tenant-too-many-ha-clusters)"],
    ["gateway", 409, "conflict"],
  ])("a whole refusal is not taken for one (%s)", async (name, status, body) => {
    const site = sites.site(name, "mimir");
    const headers = { "x-prometheus-remote-write-samples-written": "1" };
    site.answer = (request) => (request.numbers.length > 0 ? { status, body, headers } : site.asBackend(request));
    await site.post(scrape(0, { metrics: 1, series: 1 }));

    expect(await site.drained()).toMatchObject({ delivered: 0, deadLetters: 1 });
  });
});

describe("the same bad metric in every request, to Prometheus as 1.0", () => {
  test("staged: all other metrics arrive, at a cost of at most 4 requests a scrape", async () => {
    const site = sites.site("whole", "prometheus", { isTooOld: isBad });
    for (const number of range(60)) {
      await site.post(scrape(number, { metrics: 50 }));
      await until(() => site.stored.size === number * 196, { intervalMs: 5 });
    }

    expect(await site.drained()).toMatchObject({ delivered: 60 * 196, deadLetters: 60 * 4 });
    expect(site.requests.length).toBeLessThanOrEqual(4 * 60);
    expect(await traced(site, "m7")).toMatchObject({
      state: "dead_letter",
      detail: expect.stringContaining("out of bounds"),
    });
  });

  test("proxied: 400, with nothing written", async () => {
    const site = sites.site("whole-proxy", "prometheus", { isTooOld: isBad });

    const text = expect.stringContaining("out of bounds");
    expect(await site.post(scrape(0), V2)).toEqual({ status: 400, written: "0", text });
    expect(sizesOf(site)).toEqual([40, 0]);
  });
});

describe("Mimir's burst size, whose 429 counts every sample as written", () => {
  test("staged: a backlog goes in smaller sends, and all of it arrives", async () => {
    const site = sites.site("burst", "mimir", { burstSize: 3000 });
    await stageBacklog(
      site,
      range(24).map((number) => scrape(number, { metrics: 50, series: 10 })),
    );

    expect(await site.drained()).toMatchObject({ delivered: 12_000, unconfirmed: 0, deadLetters: 0 });
    expect(site.stored.size).toBe(12_000);
    expect(Math.max(...sizesOf(site))).toBeGreaterThan(3000);
  });

  test("proxied: 503, so that the sender keeps its samples", async () => {
    const site = sites.site("burst-proxy", "mimir", { burstSize: 10 });
    expect(await site.post(scrape(0), V2)).toMatchObject({ status: 503, written: "0" });
  });

  test("retry_on_http_429: false makes a dead letter of the request", async () => {
    const site = sites.site("impatient", "mimir", { burstSize: 10 });
    await site.post(scrape(0));

    expect(await site.drained()).toMatchObject({ deadLetters: 40 });
    expect([sizesOf(site), await site.deadLetters()]).toMatchObject([[40], [{ status: 429, partial: false }]]);
  });
});

describe("a backend that always answers 500 to a native histogram", () => {
  const histograms = [{ count: { case: "countInt", value: 0n }, sum: 0, timestamp: BigInt(Date.now()) }];

  async function stuck(name) {
    const site = sites.site(name, "prometheus");
    const refusal = { status: 500, body: "native histograms are disabled" };
    site.answer = (request) => (request.series.some((one) => one.histograms) ? refusal : site.asBackend(request));
    await stageBacklog(site, [scrape(0), [...scrape(1), { labels: { __name__: "wait" }, histograms }], scrape(2)]);
    await until(() => site.stored.size >= 40);
    return site;
  }

  test("status says why and how to go on, and `backlog skip` sets aside that request alone", async () => {
    const site = await stuck("skip");
    const { summary, fix } = await faultOf(site, "upstream_failing");
    expect(summary).toContain("native histograms are disabled");
    expect(fix).toContain("backlog skip");

    expect((await sites.cli("backlog", "skip", "skip", "--tenant", "skip")).code).toBe(0);
    expect(await site.drained()).toMatchObject({ delivered: 80, deadLetters: 41 });
  });

  test("set_aside_after sets aside the histogram alone", async () => {
    const site = await stuck("aside");

    expect(await site.drained()).toMatchObject({ delivered: 120, deadLetters: 1 });
    expect(await site.deadLetters()).toMatchObject([{ status: 500, reason: "native histograms are disabled" }]);
  });

  test("send_native_histograms: false frees the backlog", async () => {
    const site = await stuck("histograms");
    await sites.relay.reload(sites.configOf({ ...DESTINATIONS, histograms: { send_native_histograms: false } }));

    expect(await site.drained()).toMatchObject({ delivered: 120, deadLetters: 0 });
    expect((await site.queue()).filteredBy).toEqual({ send_native_histograms: 1 });
  });
});

describe("a fault that is not in the data holds the backlog, and gets a proxied sender 503", () => {
  test.each([
    ["unpaid", 402],
    ["type", 415],
  ])("%s: %i", async (name, status) => {
    const [staged, proxied] = [name, `${name}-proxy`].map((each) => sites.site(each, "mimir"));
    for (const site of [staged, proxied]) site.answer = () => ({ status });
    await staged.post(scrape(0));
    await faultOf(staged, "upstream_held");
    staged.answer = staged.asBackend;

    expect((await proxied.post(scrape(0))).status).toBe(503);
    expect(await staged.drained()).toMatchObject({ delivered: 40, deadLetters: 0 });
  });

  test("http:// to a TLS port that hangs up", async () => {
    const server = createTlsServer(newAuthority().issue("localhost").pem);
    await once(server.listen(NODE_TLS_PORT, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    const [staged, proxied] = ["node-tls", "node-tls-proxy"].map((name) => sites.site(name, "mimir"));
    await staged.post(scrape(0));
    await faultOf(staged, "upstream_failing");

    expect((await proxied.post(scrape(0))).status).toBe(503);
    expect((await staged.queue()).counters).toMatchObject({ waiting: 40, deadLetters: 0 });
  });

  test("http:// to a TLS port that answers 400", async () => {
    // Go's servers answer plain HTTP in the clear, where Node's hang up.
    const server = createServer((socket) =>
      socket
        .on("error", () => {})
        .resume()
        .end("HTTP/1.0 400 Bad Request\r\n\r\nClient sent an HTTP request to an HTTPS server.\n"),
    );
    await once(server.listen(TLS_PORT, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    const [staged, proxied] = ["tls", "tls-proxy"].map((name) => sites.site(name, "mimir"));
    await staged.post(scrape(0));

    expect((await faultOf(staged, "upstream_held")).summary).toContain("HTTP request to an HTTPS server");
    expect((await proxied.post(scrape(0))).status).toBe(503);
    expect((await staged.queue()).counters).toMatchObject({ waiting: 40, deadLetters: 0 });
  });
});

test.each(["standby", "standby-proxy"])("202 with Written headers of 0 stays on 2.0 (%s)", async (name) => {
  const site = sites.site(name, "cortex");
  site.answer = () => ({ status: 202, headers: { "x-prometheus-remote-write-samples-written": "0" } });
  for (const number of range(2)) {
    expect((await site.post(scrape(number), V1)).status).toBe(204);
    await site.until(({ counters }) => counters.delivered === number * 40);
  }

  expect(site.requests.map(({ format }) => format)).toEqual([V2, V2]);
});

describe("during a send that Prometheus has stored, and not yet answered", () => {
  async function sending(name, answered) {
    const site = sites.site(name, "prometheus");
    site.answer = (request) => {
      const reply = site.asBackend(request);
      site.answer = site.asBackend;
      return answered.then(() => reply);
    };
    await stageBacklog(
      site,
      range(3).map((number) => scrape(number)),
    );
    await until(() => site.stored.size === 120);
    return site;
  }

  test("a reload waits for the answer, and repeats nothing", async () => {
    const answers = new EventEmitter();
    const site = await sending("reload", once(answers, "due"));
    const reloading = sites.relay.reload(sites.configOf({ ...DESTINATIONS, reload: { remote_timeout: "29s" } }));
    // Long enough for a reload that did not wait to have ended the process.
    setTimeout(() => answers.emit("due"), 1500);
    expect(await reloading).toBe(true);

    expect(await site.drained()).toMatchObject({ delivered: 120, unconfirmed: 0, deadLetters: 0 });
    expect(sizesOf(site)).toEqual([120]);
  });

  test("a kill has it repeated, and nothing is a dead letter or counts as refused, in either version", async () => {
    const both = [await sending("kill", NEVER), await sending("kill-2", NEVER)];
    for (const site of both) await site.post(scrape(4));
    await sites.relay.kill();
    await sites.relay.restart();

    for (const site of both) {
      expect(await site.drained()).toMatchObject({ delivered: 160, unconfirmed: 120, filtered: 0, deadLetters: 0 });
      expect(site.stored.size).toBe(160);
    }
  });
});
