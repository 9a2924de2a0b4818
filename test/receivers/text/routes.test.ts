import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { beforeAll, expect, test } from "vitest";
import { LIMITS } from "../../../src/model/limits.ts";
import { startRelay } from "../../support/relay.ts";
import { federate, held, post } from "../../support/telemeter.ts";

let relay;

beforeAll(async () => {
  relay = await startRelay();
});

const send = (body, headers) => post(relay, "/api/v1/import/prometheus", { body, headers });

test.each([
  ["curl", (text) => text, { "content-type": "application/x-www-form-urlencoded" }],
  ["gzip", gzipSync, { "content-encoding": "gzip" }],
  ["a gzip file", gzipSync, {}],
])("takes text from %s with no configuration, and serves it at /federate", async (by, encode, headers) => {
  expect((await send(encode(`# TYPE a gauge\r\na{by="${by}"} 1.5`), headers)).status).toBe(204);
  expect(await held(relay, `{by="${by}"}`)).toEqual([`a{by="${by}"} 1.5`]);
});

test("reads OpenMetrics by its type or its last line, with timestamps in seconds", async () => {
  await send("om_typed 1 1800000000.5\n# EOF\n", { "content-type": "application/openmetrics-text; version=1.0.0" });
  await send("om_untyped 1 1800000000\n# EOF\n");
  const page = await federate(relay, ['{__name__=~"om_.+"}']);
  expect(await page.text()).toBe("om_typed 1 1800000000500\nom_untyped 1 1800000000000\n");
});

test("names the wrong line, and keeps nothing of that page", async () => {
  const text = 'line 2: expected a label value in double quotes, found "3} 3"\n';
  expect(await send("partial 1\npartial{x=3} 3\n")).toMatchObject({ status: 400, text });
  expect(await held(relay, "partial")).toEqual([]);
});

test("refuses vmagent's extra_label, and does not keep the page without it", async () => {
  const answer = await post(relay, "/api/v1/import/prometheus?extra_label=host=a", { body: "unlabelled 1\n" });
  expect(answer).toMatchObject({ status: 400, text: expect.stringContaining("extra_label") });
  expect(await held(relay, "unlabelled")).toEqual([]);
});

test("takes every recorded page that Prometheus takes", async () => {
  const lines = readFileSync("test/fixtures/recorded/exposition/cases.jsonl", "utf8").trim().split("\n");
  for (const { name, contentType, text } of lines.map((line) => JSON.parse(line)).filter(({ series }) => series)) {
    expect([name, (await send(text, { "content-type": contentType })).status]).toEqual([name, 204]);
  }
});

test("takes a page at the limit on its size, and refuses one byte more", async () => {
  const ofSize = (size) => gzipSync("largest 1\n#".padEnd(size, "x"));
  expect((await send(ofSize(LIMITS.decodedBytes + 1))).status).toBe(413);
  expect(await held(relay, "largest")).toEqual([]);
  expect((await send(ofSize(LIMITS.decodedBytes))).status).toBe(204);
  expect(await held(relay, "largest")).toEqual(["largest 1"]);
});

test("takes as many series as the limit, and refuses one more", async () => {
  const page = (length) => Array.from({ length }, (_, i) => `many{i="${i}"} 1\n`).join("");
  expect((await send(page(LIMITS.seriesPerRequest + 1))).status).toBe(413);
  expect((await send(page(LIMITS.seriesPerRequest))).status).toBe(204);
  expect(await held(relay, "many")).toHaveLength(LIMITS.seriesPerRequest);
});

test("refuses a small body that would grow into millions of series, and serves the next request", async () => {
  expect((await send(gzipSync("a 1\n".repeat(LIMITS.decodedBytes / 4)))).status).toBe(413);
  expect((await send("next 1")).status).toBe(204);
});
