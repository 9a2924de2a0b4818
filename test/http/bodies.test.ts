import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import snappy from "snappyjs";
import { beforeAll, expect, test } from "vitest";
import { LIMITS, MiB } from "../../src/model/limits.ts";
import { advanceClock, cliWithClock } from "../support/clock.ts";
import { labelsAt, sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { encodeMessage, encodeWrite, V1 } from "../support/remote-write.ts";
import { startUpstream } from "../support/upstream.ts";

const [token, otherToken] = ["the-token-of-the-site", "the-token-of-another-site"];
const IMPORT = "/api/v1/import/prometheus";

let relay;
let upstream;

beforeAll(async () => {
  upstream = await startUpstream();
  const tenants = [
    { name: "site", token },
    { name: "other", token: otherToken },
  ];
  relay = await startRelay({
    cli: cliWithClock(),
    config: { tenants, remote_write: [{ url: `${upstream.url}/write`, mode: "proxy" }] },
  });
});

/** Sends the head of a request. With no `content-length` its body is chunked. */
function begin(path, headers = {}) {
  const sent = request(relay.url + path, {
    method: "POST",
    agent: false,
    headers: { authorization: `Bearer ${token}`, ...headers },
  });
  sent.on("error", () => {}).flushHeaders();
  const answer = new Promise((resolve) => {
    sent.on("response", async (response) => resolve({ status: response.statusCode, text: await text(response) }));
  });
  return { sent, answer };
}

function post(path, body, headers) {
  const { sent, answer } = begin(path, headers);
  sent.end(body);
  return answer;
}

/** A page of exactly `bytes`, of which all but one sample is a comment. */
const pageOf = (bytes) => Buffer.from(`up 1\n#${" ".repeat(bytes - 7)}\n`);
const tooLarge = { status: 413, text: expect.stringContaining("16 MiB") };

test.for([
  ["with a length", (body) => post(IMPORT, body, { "content-length": body.length })],
  ["chunked", (body) => post(IMPORT, body)],
  ["gzipped", (body) => post(IMPORT, gzipSync(body), { "content-encoding": "gzip" })],
])("takes a body at the limit and refuses one byte more, %s", async ([, send]) => {
  upstream.requests.length = 0;
  expect(await send(pageOf(LIMITS.wireBytes + 1))).toEqual(tooLarge);
  expect(upstream.requests).toEqual([]);
  expect((await send(pageOf(LIMITS.wireBytes))).status).toBe(204);
  expect(labelsAt(upstream)).toEqual([{ __name__: "up" }]);
});

test("refuses a declared length over the limit before any of the body", async () => {
  const { sent, answer } = begin("/api/v1/write", { "content-length": 2 ** 32 });
  expect(await answer).toEqual(tooLarge);
  sent.destroy();
});

test("stops inflating a bomb at the limit", async () => {
  // Deflate blocks that end on a byte can be repeated: this is 4 GiB of zeros.
  const block = deflateRawSync(Buffer.alloc(16 * MiB), { finishFlush: 2 });
  expect(await post(IMPORT, Buffer.concat(Array(256).fill(block)), { "content-encoding": "deflate" })).toEqual(
    tooLarge,
  );
});

test("inflates a body whole after it has had to wait for memory", async () => {
  upstream.requests.length = 0;
  const page = (name) => `${name}_first 1\n#${" ".repeat(5 * MiB)}\n${name}_last 1\n`;
  // The upstream keeps the first waiting, and with it most of the memory for large bodies.
  const { answer } = upstream;
  upstream.answer = async (request) => {
    await sleep(500);
    return answer(request);
  };
  const answers = await Promise.all(["a", "b"].map((name) => post(IMPORT, gzipSync(page(name)))));
  upstream.answer = answer;
  expect(answers.map(({ status }) => status)).toEqual([204, 204]);
  const names = labelsAt(upstream).map(({ __name__ }) => __name__);
  expect(names.sort()).toEqual(["a_first", "a_last", "b_first", "b_last"]);
});

test.for([
  ["gzip", gzipSync],
  ["GZIP", gzipSync],
  ["deflate", deflateSync],
  ["deflate", deflateRawSync],
  ["identity", gzipSync],
])("reads Content-Encoding %s, and says so when it is cut short", async ([encoding, compress]) => {
  const body = compress(`# ${randomBytes(200).toString("hex")}\nup 1\n`);
  const headers = { "content-encoding": encoding };
  expect((await post(IMPORT, body, headers)).status).toBe(204);
  expect(await post(IMPORT, body.subarray(0, -12), headers)).toEqual({
    status: 400,
    text: expect.stringContaining("not valid"),
  });
});

test("names the cause when two gzip files were joined", async () => {
  expect(await post(IMPORT, Buffer.concat([gzipSync("a 1\n"), gzipSync("b 1\n")]))).toEqual({
    status: 400,
    text: expect.stringContaining("do not join compressed files"),
  });
});

test("takes the most series that a request may hold, and refuses one more", async () => {
  const one = encodeMessage(V1, [sampleOf("up")]);
  const send = (count) => write(relay, snappy.compress(Buffer.alloc(one.length * count, one)), { token });
  expect((await send(LIMITS.seriesPerRequest)).status).toBe(204);
  expect(await send(LIMITS.seriesPerRequest + 1)).toMatchObject({
    status: 413,
    text: expect.stringContaining("series"),
  });
});

test("takes the most labels that a series may have, and refuses a series with one more", async () => {
  const labels = (count) => Object.fromEntries(Array.from({ length: count - 1 }, (_, n) => [`l${n}`, "v"]));
  const send = (count) => write(relay, [sampleOf("up", labels(count))], { token });
  expect((await send(LIMITS.labelsPerSeries)).status).toBe(204);
  expect(await send(LIMITS.labelsPerSeries + 1)).toMatchObject({ status: 400, text: expect.stringContaining("256") });
});

test("passes on nothing of a body whose sender hangs up", async () => {
  upstream.requests.length = 0;
  for (const headers of [{ "content-length": 100 }, {}]) {
    const { sent } = begin(IMPORT, headers);
    await new Promise((resolve) => sent.write("cut_short 1\n", resolve));
    const closed = once(sent.socket, "close");
    sent.socket.end();
    await closed;
  }
  await write(relay, [sampleOf("whole")], { token });
  expect(labelsAt(upstream)).toEqual([{ __name__: "whole" }]);
});

test.each([140_000, 8 * MiB])("takes others' bodies while a hundred declare %i bytes and stall", async (bytes) => {
  const stalled = Array.from({ length: 100 }, () => begin(IMPORT, { "content-length": bytes }));
  await Promise.all(stalled.map(({ sent }) => new Promise((resolve) => sent.write("# the start", resolve))));

  for (const size of [1000, 140_000, 2 * MiB]) {
    expect((await post(IMPORT, `#${" ".repeat(size)}\nup 1\n`)).status).toBe(204);
  }
  for (const { sent } of stalled) sent.destroy();
});

test("serves other senders while one's bodies stall, takes a slow body, and ends a stalled one", async () => {
  const body = encodeWrite(V1, [sampleOf("slow")]);
  const slow = begin("/api/v1/write", { "content-length": body.length, authorization: `Bearer ${otherToken}` });
  slow.sent.write(body.subarray(0, 10));
  const stalledWrite = begin("/api/v1/write", { "content-length": body.length });
  // Seven of each body's eight slabs come, and the pool holds 64.
  const stall = () => {
    const request = begin(IMPORT, { "content-length": MiB });
    request.sent.write(Buffer.alloc(MiB - 1, "\n"));
    return request;
  };
  const stalled = Array.from({ length: 9 }, stall);
  await sleep(2000);
  stalled.push(stall());
  await sleep(500);
  await advanceClock(relay, LIMITS.bodyMs / 3);

  // The one that finds the memory for requests in flight used up.
  expect(await Promise.race(stalled.map(({ answer }) => answer))).toEqual({
    status: 503,
    text: expect.stringContaining("memory"),
  });
  expect((await write(relay, [sampleOf("up")], { token: otherToken })).status).toBe(204);
  slow.sent.end(body.subarray(10));
  expect((await slow.answer).status).toBe(204);

  await advanceClock(relay, (2 * LIMITS.bodyMs) / 3);
  const statuses = await Promise.all(stalled.map(async ({ answer }) => (await answer).status));
  expect(statuses.sort()).toEqual([...Array(9).fill(408), 503]);
  // Prometheus would drop its samples on a 408.
  expect(await stalledWrite.answer).toEqual({ status: 503, text: expect.stringContaining("took over 60 s") });
  expect((await write(relay, [sampleOf("up")], { token })).status).toBe(204);
  for (const { sent } of [...stalled, stalledWrite]) sent.destroy();
});
