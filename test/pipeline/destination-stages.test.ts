import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { contentOf, sampleOf, seriesAt, V2_MESSAGE, write } from "../support/metrics.ts";
import { readOwnMetrics } from "../support/own-metrics.ts";
import { startRelay } from "../support/relay.ts";
import { FORMATS } from "../support/remote-write.ts";
import { startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const harmless = { target_label: "env", replacement: "prod" };
const dropPod = { action: "labeldrop", regex: "pod" };
const underscores = { metric_name_escaping_scheme: "underscores" };

/** Each has a tenant of the same name. */
const DESTINATIONS = {
  plain: { send_exemplars: false, send_native_histograms: false },
  escaped: underscores,
  described: { ...underscores, protobuf_message: V2_MESSAGE },
  joined: { protobuf_message: V2_MESSAGE },
  dropping: { write_relabel_configs: [harmless, dropPod, { target_label: "late", replacement: "1" }] },
  own: {},
};

let relay;
let upstream;
let client;

beforeAll(async () => {
  upstream = await startUpstream();
  const names = Object.keys(DESTINATIONS);
  const config = {
    auth: { admin_token: ADMIN },
    tenants: names.map((name) => ({
      name,
      token: `the-token-of-tenant-${name}`,
      write_relabel_configs: name === "own" ? [dropPod] : [],
    })),
    remote_write: names.map((name) => ({
      name,
      tenants: [name],
      url: `${upstream.url}/write`,
      mode: "proxy",
      ...DESTINATIONS[name],
    })),
  };
  relay = await startRelay({ config });
  client = createClient({ url: relay.url, token: ADMIN });
});
beforeEach(() => {
  upstream.requests.length = 0;
});

async function send(name, series, options = {}) {
  expect((await write(relay, series, { token: `the-token-of-tenant-${name}`, ...options })).status).toBe(204);
}
const counted = async (name, labels) => (await readOwnMetrics(client)).sum(name, labels);
const faultsOf = async (tenant) => (await client.status()).faults.filter((fault) => fault.tenant === tenant);
const exemplars = [{ labels: { trace_id: "1" }, value: 1, timestamp: 5 }];

test("leaves out exemplars and native histograms on request, and counts them", async () => {
  const native = { labels: { __name__: "wait" }, histograms: [{ timestamp: 5n }], exemplars };
  await send("plain", [{ ...sampleOf("up"), exemplars }, native, { labels: { __name__: "up" }, exemplars }]);
  expect(seriesAt(upstream)).toEqual([sampleOf("up")]);
  expect(await counted("samples_filtered_total", { destination: "plain", reason: "send_native_histograms" })).toBe(1);
  expect(await counted("translation_changes_total", { destination: "plain", kind: "exemplar" })).toBe(3);
});

test("gives a 2.0 destination the exemplars that Prometheus sends apart as 1.0", async () => {
  await send("joined", [sampleOf("up"), ...["up", "gone"].map((__name__) => ({ labels: { __name__ }, exemplars }))]);
  expect(seriesAt(upstream)).toEqual([{ ...sampleOf("up"), exemplars }]);
  expect(await counted("translation_changes_total", { destination: "joined", kind: "exemplar" })).toBe(1);
});

describe("names escaped with underscores", () => {
  test.each(FORMATS)("reach the destination from %s, with their labels sorted anew", async (format) => {
    const sent = [
      sampleOf("http.server:time", { "a.z": "v.1", aB: "2", "地域:x": "3" }),
      sampleOf("5xx", { "k.dot": "a", k_dot: "b" }),
      sampleOf("up"),
    ];
    await send("escaped", sent, { format });
    expect(seriesAt(upstream).map(({ labels }) => Object.entries(labels).join(" "))).toEqual([
      "___x,3 __name__,http_server:time aB,2 a_z,v.1",
      "__name__,_xx k_dot,a;b",
      "__name__,up",
    ]);
  });

  test("keep their metadata, in both versions", async () => {
    const about = { type: 2, help: "Help.", unit: "" };
    const metadata = [{ family: "a.b", ...about }];
    await send("escaped", [], { metadata });
    expect(contentOf(upstream.requests[0]).metadata).toEqual([{ family: "a_b", ...about }]);
    await send("described", [], { metadata });
    await send("described", [sampleOf("a.b")]);
    expect(seriesAt(upstream)).toEqual([{ ...sampleOf("a_b"), metadata: about }]);
  });

  test("collide when they differed only there", async () => {
    await send("escaped", [sampleOf("a_b", {}, 1), sampleOf("a.b", {}, 2)]);
    expect(seriesAt(upstream)).toEqual([sampleOf("a_b", {}, 2)]);
    expect(await faultsOf("escaped")).toMatchObject([{ summary: expect.stringContaining("The name escaping of") }]);
  });
});

describe("series that a rule makes one", () => {
  const pod = (name, value, timestamp = 1000) => sampleOf("load", { pod: name }, value, timestamp);
  const values = () => seriesAt(upstream).flatMap(({ samples }) => samples.map(({ value }) => value));

  test("are not a sender's own repeats of a series", async () => {
    await send("dropping", [pod("a", 1), pod("a", 2, 2000)]);
    expect(values()).toEqual([1, 2]);
    expect(await faultsOf("dropping")).toEqual([]);
  });

  test("are sent as one, always the same, with the others counted and the rule named", async () => {
    await send("dropping", [pod("b", 2), pod("a", 1), sampleOf("up", {}, 9), pod("c", 3), pod("a", 4, 2000)]);
    await send("dropping", [pod("a", 5, 3000), pod("b", 6, 3000)]);
    expect(values()).toEqual([1, 9, 4, 5]);
    const reason = "collision_destination_rule_2";
    expect(await counted("samples_filtered_total", { destination: "dropping", reason })).toBe(3);
    expect(await faultsOf("dropping")).toMatchObject([
      { kind: "series_collide", destination: "dropping", summary: expect.stringMatching(/^Rule 2 of .* 3 samples/) },
    ]);
  });

  test("are found after a tenant's rules too, where exemplars alone never displace a sample", async () => {
    await send("own", [{ labels: pod("a").labels, exemplars }, pod("b", 2), pod("c", 3)]);
    expect(seriesAt(upstream)).toEqual([sampleOf("load", {}, 2, 1000)]);
    expect(await faultsOf("own")).toMatchObject([{ summary: expect.stringContaining('Rule 1 of the tenant "own"') }]);
  });
});

describe("trace", () => {
  /** The first trace starts to watch for the series. */
  async function traced(tenant, selector, series) {
    await client.trace({ tenant, selector });
    await send(tenant, series);
    const result = await client.trace({ tenant, selector });
    return result.series.map(({ destinations }) => destinations.find(({ name }) => name === tenant));
  }
  const details = ({ steps }) => steps.map(({ detail }) => detail).join("\n");

  test("says that a native histogram is declined", async () => {
    const [way] = await traced("plain", "native", [
      { labels: { __name__: "native" }, histograms: [{ timestamp: 5n }] },
    ]);
    expect([way.reached, details(way)]).toEqual([false, expect.stringContaining("send_native_histograms: false")]);
  });

  test("says that exemplars are left out", async () => {
    const [way] = await traced("plain", "sampled", [{ ...sampleOf("sampled"), exemplars }]);
    expect([way.reached, details(way)]).toEqual([true, expect.stringContaining("send_exemplars: false")]);
  });

  test("gives the escaped name", async () => {
    expect(await traced("escaped", '{"c.d"}', [sampleOf("c.d")])).toMatchObject([{ labels: { __name__: "c_d" } }]);
  });

  test("says that a series gave way to another", async () => {
    const twins = ["a", "b"].map((pod) => sampleOf("twin", { pod }));
    const [way] = await traced("dropping", 'twin{pod="b"}', twins);
    expect([way.reached, details(way)]).toEqual([false, expect.stringContaining("sent in its place")]);
  });
});
