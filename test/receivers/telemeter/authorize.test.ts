import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { readCompositeToken } from "../../../src/receivers/telemeter/composite-token.ts";
import { startRelay } from "../../support/relay.ts";
import { ADMIN_TOKEN, authorize, compositeToken, held, post, uploader, write } from "../../support/telemeter.ts";
import { startUpstream } from "../../support/upstream.ts";

const SECRET = "pull-secret-0123456789";
const TENANT_TOKEN = "tenant-token-0123456789";
const admitting = () => ({ status: 200, body: '{"account_id":"a1"}' });

describe("with an authorization service", () => {
  let relay, service, config;

  beforeAll(async () => {
    service = await startUpstream(admitting);
    config = {
      auth: { admin_token: ADMIN_TOKEN },
      tenants: [
        { name: "plain", token: TENANT_TOKEN },
        { name: "listed", token: `listed-${TENANT_TOKEN}`, cluster_ids: ["listed-id"] },
      ],
      telemeter: { authorize_url: service.url, authorization: { credentials: "relay-credential" }, ratelimit: "0s" },
      federate: { enabled: true },
    };
    relay = await startRelay({ config });
  });

  beforeEach(() => {
    service.answer = admitting;
    service.requests.length = 0;
  });

  test("asks once for a cluster and its token, on both routes, under its own credential", async () => {
    expect((await authorize(relay, "cached", SECRET)).status).toBe(200);
    expect((await write(relay, "/metrics/v1/receive", compositeToken("cached", SECRET), [])).status).toBe(200);
    expect(service.requests.map(({ headers }) => headers.authorization)).toEqual(["Bearer relay-credential"]);

    service.answer = () => ({ status: 401 });
    expect((await authorize(relay, "cached", "another-secret")).status).toBe(401);
    expect((await authorize(relay, "another-id", SECRET)).status).toBe(401);
  });

  test.each([401, 403, 404, 409, 429])("passes on its %i, but not its words", async (status) => {
    service.answer = () => ({ status, body: "internal detail" });
    const answer = await authorize(relay, `refused-${status}`, SECRET);
    expect(answer.status).toBe(status);
    expect(answer.text).not.toContain("internal detail");
  });

  test.each([
    ["a 500", { status: 500, body: `cannot store ${SECRET}` }],
    ["a redirect", { status: 302, headers: { location: "/login" } }],
    ["a login page", { status: 200, body: "<html>Sign in</html>" }],
    ["an answer with no account", { status: 200, body: "{}" }],
  ])("takes %s for an outage, and does not remember it", async (id, reply) => {
    service.answer = () => reply;
    const answer = await authorize(relay, id, SECRET);
    expect([answer.status, answer.headers.has("retry-after")]).toEqual([503, true]);
    expect((await write(relay, "/metrics/v1/receive", compositeToken(id, SECRET), [])).status).toBe(503);
    await until(() => relay.output().includes("authorization_service_failed"));
    expect(answer.text + relay.output()).not.toContain(SECRET);

    service.answer = admitting;
    expect((await authorize(relay, id, SECRET)).status).toBe(200);
  });

  test("does not ask about a request with no token or no usable id", async () => {
    expect((await authorize(relay, "c")).status).toBe(401);
    for (const id of ["", "a\nb", "x".repeat(256)]) expect((await authorize(relay, id, SECRET)).status).toBe(400);
    expect(service.requests).toEqual([]);
    expect((await authorize(relay, "x".repeat(255), SECRET)).status).toBe(200);
  });

  test("says where the id goes when there is none", async () => {
    expect(await post(relay, "/authorize", { token: SECRET })).toMatchObject({
      status: 400,
      text: expect.stringContaining("/authorize?id=CLUSTER"),
    });
  });

  test("takes uploads during an outage", async () => {
    const upload = await uploader(relay, "steady", SECRET);
    service.answer = () => ({ status: 503 });
    expect((await upload('up{_id="steady"} 1\n')).status).toBe(200);
    expect(await held(relay, '{_id="steady"}')).toEqual(['up{_id="steady"} 1']);
  });

  test("keeps the ids of admitted clusters and of tenants apart", async () => {
    expect((await write(relay, "/api/v1/write", TENANT_TOKEN, [{ __name__: "up", _id: "any" }])).status).toBe(403);
    expect((await authorize(relay, "listed-id", SECRET)).status).toBe(403);
    const own = await write(relay, "/api/v1/write", `listed-${TENANT_TOKEN}`, [{ __name__: "up", _id: "listed-id" }]);
    expect(own.status).toBe(204);
  });

  test("takes an upload token nowhere but at /upload, and nothing else there", async () => {
    const { token } = JSON.parse((await authorize(relay, "purpose", SECRET)).text);
    for (const path of ["/api/v1/write", "/metrics/v1/receive", "/api/v1/import/prometheus"]) {
      expect((await post(relay, path, { token })).status).toBe(401);
    }
    for (const other of [undefined, SECRET, TENANT_TOKEN, ADMIN_TOKEN]) {
      expect((await post(relay, "/upload", { token: other })).status).toBe(401);
    }
  });

  test("forgets an admission, ends a token and gives up on a silent service when their times pass", async () => {
    const times = { authorize_cache_ttl: "100ms", token_ttl: "1s", authorize_timeout: "2s" };
    await relay.restart({ config: { ...config, telemeter: { ...config.telemeter, ...times } } });
    const upload = await until(() => uploader(relay, "brief", SECRET));
    service.answer = () => ({ status: 403 });
    await until(async () => (await authorize(relay, "brief", SECRET)).status === 403);
    await until(async () => (await upload("")).text.includes("the upload token has expired"));

    service.answer = () => new Promise(() => {});
    expect((await authorize(relay, "unanswered", SECRET)).status).toBe(503);
  });

  test("has no such routes without the section", async () => {
    await relay.restart({ config: { ...config, telemeter: undefined } });
    expect(await authorize(relay, "c", SECRET)).toMatchObject({
      status: 404,
      text: expect.stringContaining("`telemeter` section"),
    });
  });
});

describe("the composite token", () => {
  test.each([
    '{"authorization_token":"b3Blbg+/==","cluster_id":"1111-aa"}',
    `{'authorization_token':"b3Blbg+/==",'cluster_id':1111-aa}`,
    `{ 'cluster_id': '1111-aa', 'authorization_token': 'b3Blbg+/==' }\n`,
  ])("is read from %s", (text) => {
    for (const encoding of ["base64", "base64url"] as const) {
      expect(readCompositeToken(Buffer.from(text).toString(encoding))).toEqual({ id: "1111-aa", token: "b3Blbg+/==" });
    }
  });

  test.each([
    "",
    "not base64!",
    btoa("null"),
    btoa('{"cluster_id":"a"}'),
    btoa('{"cluster_id":[],"authorization_token":"t"}'),
  ])("is not read from %j", (text) => expect(readCompositeToken(text)).toBeUndefined());
});
