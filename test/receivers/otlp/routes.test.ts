import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readResponse } from "../../../src/codec/otlp/answer.ts";
import { awaitSeries, labelsAt, seriesAt } from "../../support/metrics.ts";
import { counterOf, gaugeOf, pointOf, protobufOf, RECORDED_OTLP, requestOf, translate } from "../../support/otlp.ts";
import { sharedRelay, tokenOf } from "../../support/receivers.ts";

const otlp = { promote_resource_attributes: ["site"] };
const shared = sharedRelay({ otlp });

describe.each([
  ["application/x-protobuf", protobufOf],
  ["application/json", JSON.stringify],
])("as %s", (type, encode) => {
  async function send(request, { tenant = "plain", path = "/v1/metrics", headers = {}, body = encode(request) } = {}) {
    const answer = await fetch(shared.relay.url + path, {
      method: "POST",
      headers: { "content-type": type, authorization: `Bearer ${tokenOf(tenant)}`, ...headers },
      body,
    });
    const bytes = Buffer.from(await answer.arrayBuffer());
    expect(answer.headers.get("content-type")).toBe(type);
    const partial = answer.ok ? readResponse(bytes, type === "application/json") : undefined;
    return { status: answer.status, headers: answer.headers, partial, text: bytes.toString() };
  }

  test.each(["", "/otlp", "/api/v1/otlp", "/opentelemetry"])(
    "%s/v1/metrics takes a gzipped request",
    async (prefix) => {
      const { json } = RECORDED_OTLP[prefix.length];
      const options = {
        path: `${prefix}/v1/metrics`,
        headers: { "content-encoding": "gzip" },
        body: gzipSync(encode(json)),
      };
      expect(await send(json, options)).toMatchObject({ status: 200, partial: undefined });
      expect(seriesAt(shared.upstream)).toEqual(translate(json, { otlp }).series);
    },
  );

  test("an empty request succeeds", async () => {
    expect(await send({})).toMatchObject({ status: 200, partial: undefined });
  });

  test("a tenant's labels and rules apply, and what is left is staged", async () => {
    const request = requestOf([gaugeOf("a.b", [pointOf({ type }), pointOf({ drop: "yes" })])], { site: "own" });
    expect(await send(request, { tenant: "ruled" })).toMatchObject({ status: 200, partial: undefined });
    await awaitSeries(shared.upstream, 1);
    expect(labelsAt(shared.upstream, "/staged")).toEqual([{ __name__: "a_b", site: "forced", type }]);
  });

  test("delta points are a partial success, and the rest arrive", async () => {
    const { status, partial } = await send(requestOf([counterOf("d", [pointOf(), pointOf()], 1), counterOf("c")]));
    expect([status, partial]).toEqual([
      200,
      { rejectedDataPoints: 2, errorMessage: expect.stringContaining("=cumulative") },
    ]);
    expect(labelsAt(shared.upstream)).toEqual([{ __name__: "c_total" }]);
  });

  test("so are points past the tenant's series limit", async () => {
    const { partial } = await send(requestOf(["a", "b", "c"].map((name) => gaugeOf(name))), { tenant: "narrow" });
    expect(partial).toEqual({ rejectedDataPoints: 2, errorMessage: expect.stringContaining("active_series") });
  });

  test("a backend that is down gives 503 with Retry-After", async () => {
    shared.upstream.answer = () => ({ status: 500 });
    const { status, headers } = await send(requestOf([gaugeOf("a")]));
    expect([status, headers.has("retry-after")]).toEqual([503, true]);
  });

  test.each([
    [401, "belongs to no tenant", { tenant: "nobody" }],
    [400, type === "application/json" ? "line 2" : "at byte 0", { body: "{\x0a\xff" }],
    [400, "no logs", { path: "/v1/logs" }],
    [400, "no traces", { path: "/otlp/v1/traces" }],
    [400, "extra_label", { path: "/v1/metrics?extra_label=a=b" }],
    [415, "send gzip", { headers: { "content-encoding": "br" } }],
  ])("%i says %j", async (status, words, options) => {
    const answer = await send(requestOf([gaugeOf("a")]), options);
    expect(answer).toMatchObject({ status, text: expect.stringContaining(words) });
    expect(shared.upstream.requests).toEqual([]);
  });
});

test("another type is refused with the two that are taken", async () => {
  const headers = { "content-type": "application/grpc", authorization: `Bearer ${tokenOf("plain")}` };
  const answer = await fetch(`${shared.relay.url}/v1/metrics`, { method: "POST", headers, body: "" });
  expect([answer.status, await answer.json()]).toEqual([
    415,
    { code: 3, message: expect.stringContaining("application/json") },
  ]);
});
