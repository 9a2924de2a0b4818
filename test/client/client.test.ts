import { build } from "esbuild";
import { expect, test } from "vitest";
import { ENDPOINTS } from "../../src/api/openapi.ts";
import { ApiError, createClient, everyItem, everyStep } from "../../src/client/index.ts";

function clientAnswering(answer, options = {}) {
  const requests = [];
  async function fetch(url, init) {
    requests.push({ url, ...init });
    return answer(new URL(url), init);
  }
  return { requests, client: createClient({ url: "http://127.0.0.1/relay/", token: "s3cret", fetch, ...options }) };
}

test("has a method for every endpoint but those that only other programs' senders call", () => {
  const { client } = clientAnswering(() => Response.json({}));
  expect(
    Object.keys(ENDPOINTS)
      .filter((name) => !(name in client))
      .sort(),
  ).toEqual([
    "authorizeCluster",
    "checkWrite",
    "deletePushed",
    "pingInflux",
    "pushByPut",
    "queryInflux",
    "queryInfluxByGet",
    "receive",
    "refuseOtlpSignal",
    "upload",
    "writeVersions",
  ]);
});

test("puts fields in the path, the query or the body, under a proxy's prefix", async () => {
  const { client, requests } = clientAnswering(() => Response.json({}));
  await client.readDeadLetter({ id: "a/b?c#d", limit: 5 });
  await client.moveBacklog({ destination: "old", to: "new", tenant: undefined });
  await client.federate({ "match[]": ["up", '{a="b"}'] });
  expect(requests.map(({ method, url, body }) => [method, url.replace("http://127.0.0.1", ""), body])).toEqual([
    ["GET", "/relay/admin/dead-letters/a%2Fb%3Fc%23d?limit=5", undefined],
    ["POST", "/relay/admin/destinations/old/backlog/move", '{"to":"new"}'],
    ["GET", "/relay/federate?match%5B%5D=up&match%5B%5D=%7Ba%3D%22b%22%7D", undefined],
  ]);
  expect(requests[0].headers.authorization).toBe("Bearer s3cret");
});

test.each(["", ".", ".."])("refuses the id %j, which would name another route", async (id) => {
  const { client, requests } = clientAnswering(() => Response.json({}));
  await expect(client.replayDeadLetter({ id })).rejects.toMatchObject({ status: 404 });
  expect(requests).toEqual([]);
});

test("carries a registration id past 2^53 exactly, both ways", async () => {
  const { client, requests } = clientAnswering(
    () => new Response('{"registrationId":9223372036854775807,"authToken":"t"}'),
  );
  const regHash = { method: "sha256", value: "00" };
  const answer = await client.authenticate({ registrationId: "9223372036854775807", regHash });
  expect(requests[0].body).toBe(`{"registrationId":9223372036854775807,"regHash":${JSON.stringify(regHash)}}`);
  expect(answer.registrationId).toBe("9223372036854775807");
});

test("leaves a sender's text that looks like a registration id alone", async () => {
  const data = '{"registrationId":12}';
  const { client } = clientAnswering(() => Response.json({ data, labels: { registrationId: "7" } }));
  expect(await client.readReport({ id: "1" })).toEqual({ data, labels: { registrationId: "7" } });
});

test.each([
  ["JSON", () => Response.json({ error: "no such thing" }, { status: 404 }), 404, "no such thing"],
  ["text", () => new Response("the queue is full\n", { status: 503 }), 503, "the queue is full"],
  ["nothing", () => new Response(null, { status: 502 }), 502, "HTTP 502"],
  ["a redirect", () => Response.redirect("http://127.0.0.1/login"), 302, "redirect"],
  ["a web page", () => new Response("<html>"), 0, "is this the address of a relay?"],
])("turns an answer of %s into an error with its status and reason", async (_, answer, status, reason) => {
  const error = await clientAnswering(answer)
    .client.status()
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ApiError);
  expect(error).toMatchObject({ status, message: expect.stringContaining(reason) });
});

test("never quotes a malformed token", async () => {
  const { client } = clientAnswering(() => Response.json({}), { token: "s3cret\nmore" });
  await expect(client.status()).rejects.toMatchObject({ status: 401, message: expect.not.stringContaining("s3cret") });
});

test("tells a timeout from the caller's own abort", async () => {
  const hang = (_, { signal }) =>
    new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
  await expect(clientAnswering(hang, { timeoutMs: 1 }).client.status()).rejects.toMatchObject({ status: 0 });
  const controller = new AbortController();
  const call = clientAnswering(hang).client.status({}, { signal: controller.signal });
  controller.abort();
  await expect(call).rejects.toMatchObject({ name: "AbortError" });
});

test("follows cursors through empty pages and steps", async () => {
  const pages = { first: { items: [1], next: "a" }, a: { items: [], next: "b" }, b: { items: [2, 3] } };
  const items = [];
  for await (const item of everyItem(async (cursor) => pages[cursor ?? "first"])) items.push(item);
  expect(items).toEqual([1, 2, 3]);
  const step = async (cursor = "first") => ({ affected: pages[cursor].items.length, next: pages[cursor].next });
  expect(await everyStep(step)).toBe(3);
});

test("bundles for a browser with no library inside", async () => {
  const { metafile } = await build({
    entryPoints: ["src/client/index.ts"],
    bundle: true,
    write: false,
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((path) => !path.startsWith("src/"))).toEqual([]);
});
