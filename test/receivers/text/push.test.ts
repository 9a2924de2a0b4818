import { expect, test } from "vitest";
import { checkWrite } from "../../../src/api/metrics.ts";
import { METRIC_FAMILY_TYPE } from "../../../src/codec/metric-family/read.ts";
import { delimited, pairs } from "../../support/metric-family.ts";
import { awaitSeries, labelsAt, seriesAt } from "../../support/metrics.ts";
import { sharedRelay, tokenOf } from "../../support/receivers.ts";

const shared = sharedRelay();

async function push(
  path,
  { method = "PUT", tenant = "plain", body = 'a{job="page",b="page"} 1\n', headers = {} } = {},
) {
  const authorization = `Bearer ${tokenOf(tenant)}`;
  const answer = await fetch(shared.relay.url + path, { method, body, headers: { ...headers, authorization } });
  return { status: answer.status, text: await answer.text() };
}

test.each([
  ["/metrics/job/backup", { job: "backup", b: "page" }],
  ["/metrics/job/backup/", { job: "backup", b: "page" }],
  ["/api/v1/import/prometheus/metrics/job/a.b/b/x%20y/k.dot/metrics", { job: "a.b", b: "x y", "k.dot": "metrics" }],
  ["/metrics/job@base64/YS9i/path@base64/L3Zhci90bXA=/b@base64/=", { job: "a/b", path: "/var/tmp" }],
  ["/metrics/job/a/b@base64/zqDPgc6_zrzOt864zrXPjc-C", { job: "a", b: "Προμηθεύς" }],
  ["/metrics/job/a/b/x%2Fy/constructor/1", { job: "a", b: "x/y", constructor: "1" }],
])("%s gives its labels to the page, by PUT and by POST", async (path, labels) => {
  for (const method of ["PUT", "POST"]) expect(await push(path, { method })).toEqual({ status: 200, text: "" });
  expect(labelsAt(shared.upstream)).toEqual(Array(2).fill({ __name__: "a", ...labels }));
});

test.each([
  ["/metrics/job/a/b", 'no value for the label "b"'],
  ["/metrics/job@base64/=", "names no job"],
  ["/metrics/job/a/__name__/b", "empty or reserved"],
  ["/metrics/job/a/b@base64/!", "URL-safe base64"],
  ["/metrics/job/a/b@base64/_w", "not UTF-8"],
  ["/metrics/job/%zz", "broken % escape"],
])("%s is refused", async (path, words) => {
  expect(await push(path)).toEqual({ status: 400, text: expect.stringContaining(words) });
  expect(shared.upstream.requests).toEqual([]);
});

test("takes protobuf, as Go's client sends it", async () => {
  const body = delimited([{ name: "a", metric: [{ label: pairs({ b: "1" }), counter: { value: 2 } }] }]);
  expect((await push("/metrics/job/go", { body, headers: { "content-type": METRIC_FAMILY_TYPE } })).status).toBe(200);
  expect(seriesAt(shared.upstream)).toMatchObject([
    { labels: { __name__: "a", b: "1", job: "go" }, samples: [{ value: 2 }] },
  ]);
});

test("the path cannot change a label that the tenant forces", async () => {
  await push("/metrics/job/a/site/other", { tenant: "ruled" });
  await awaitSeries(shared.upstream, 1);
  expect(labelsAt(shared.upstream)).toEqual([{ __name__: "a", b: "page", job: "a", site: "forced" }]);
});

test("DELETE succeeds and sends nothing, and each method needs a token", async () => {
  expect((await push("/metrics/job/a", { method: "DELETE", body: null })).status).toBe(202);
  for (const method of ["PUT", "POST", "DELETE"]) {
    expect((await push("/metrics/job/a", { method, tenant: "nobody" })).status).toBe(401);
  }
  expect(shared.upstream.requests).toEqual([]);
});

test("a declared version of the text format decides the unit of time, even before # EOF", async () => {
  const page = { body: "a 1 1798100000000\n# EOF\n", headers: { "content-type": "text/plain; version=0.0.4" } };
  await push("/api/v1/import/prometheus", { ...page, method: "POST" });
  expect(seriesAt(shared.upstream)).toMatchObject([{ samples: [{ timestamp: 1_798_100_000_000 }] }]);
});

test("a health check by GET succeeds on every write route, with no token", async () => {
  expect(checkWrite.aliases).toEqual(expect.arrayContaining(["/api/v1/push", "/v1/metrics", "/write"]));
  for (const path of [checkWrite.path, ...checkWrite.aliases]) {
    expect([path, (await fetch(shared.relay.url + path)).status]).toEqual([path, 200]);
  }
});
