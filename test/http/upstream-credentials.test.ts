import { createHash, createHmac } from "node:crypto";
import { beforeAll, beforeEach, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { accepting, startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const SECRET = "s3cret+of/the-upstream";

let relay;
let upstream;
let issuer;
let elsewhere;
let issued = 0;

const issuing = () => ({
  status: 200,
  body: JSON.stringify({ access_token: `s3cret-access-${++issued}`, expires_in: 3600 }),
});

beforeAll(async () => {
  [upstream, issuer, elsewhere] = await Promise.all([startUpstream(), startUpstream(issuing), startUpstream()]);
  const oauth2 = { client_id: "relay", client_secret_env: "SECRET", token_url: `${issuer.url}/token` };
  const destinations = {
    bearer: { authorization: { credentials_env: "SECRET" }, headers: { "X-Api-Key": "s3cret-api-key" } },
    basic: { basic_auth: { username: "relay", password_env: "SECRET" } },
    nameless: { basic_auth: { password_env: "SECRET" }, headers: { "User-Agent": "own-agent" } },
    oauth: { oauth2: { ...oauth2, scopes: ["write", "read"], endpoint_params: { audience: "central" } } },
    form: { oauth2 },
    refused: { oauth2 },
    aws: { sigv4: { region: "eu-west-1", access_key: "AKIDEXAMPLE", secret_key_env: "SECRET" } },
    staged: { mode: "staged", basic_auth: { username: "relay", password_env: "SECRET" } },
  };
  const names = Object.keys(destinations);
  const config = {
    auth: { admin_token: ADMIN },
    tenants: names.map((name) => ({ name, token: `the-token-of-tenant-${name}` })),
    remote_write: names.map((name) => ({
      name,
      tenants: [name],
      url: `${upstream.url}/write`,
      mode: "proxy",
      ...destinations[name],
    })),
  };
  relay = await startRelay({ config, env: { SECRET } });
});
beforeEach(() => {
  for (const server of [upstream, issuer]) server.requests.length = 0;
  upstream.answer = accepting;
  issuer.answer = issuing;
});

const send = (name) => write(relay, [sampleOf("up")], { token: `the-token-of-tenant-${name}` });
const authorizations = (server) => server.requests.map(({ headers }) => headers.authorization);

test("sends a bearer token, Basic credentials and headers", async () => {
  await send("bearer");
  await send("basic");
  expect(authorizations(upstream)).toEqual([`Bearer ${SECRET}`, `Basic ${btoa(`relay:${SECRET}`)}`]);
  expect(upstream.requests.map(({ headers }) => headers["x-api-key"])).toEqual(["s3cret-api-key", undefined]);
});

test("sends a password with no user, and a configured header in place of its own", async () => {
  await send("nameless");
  expect(upstream.requests.map(({ headers }) => headers)).toMatchObject([
    { authorization: `Basic ${btoa(`:${SECRET}`)}`, "user-agent": "own-agent" },
  ]);
});

test("gets one OAuth2 token for many requests, and renews it once on a 401", async () => {
  await Promise.all([send("oauth"), send("oauth"), send("oauth")]);
  const first = `Bearer s3cret-access-${issued}`;
  expect(authorizations(upstream)).toEqual([first, first, first]);
  expect(authorizations(issuer)).toEqual([`Basic ${btoa(`relay:${encodeURIComponent(SECRET)}`)}`]);
  expect(Object.fromEntries(new URLSearchParams(String(issuer.requests[0].body)))).toEqual({
    grant_type: "client_credentials",
    scope: "write read",
    audience: "central",
  });

  upstream.answer = ({ headers }) => (headers.authorization === first ? { status: 401 } : accepting());
  expect((await send("oauth")).status).toBe(204);
  expect(issuer.requests).toHaveLength(2);

  upstream.answer = () => ({ status: 401 });
  expect((await send("oauth")).status).toBe(503);
  expect([issuer.requests.length, upstream.requests.length]).toEqual([3, 7]);
});

test("puts the client's secret in the form for an issuer that wants it there", async () => {
  issuer.answer = ({ body }) =>
    new URLSearchParams(String(body)).get("client_secret") === SECRET ? issuing() : { status: 401 };
  expect((await send("form")).status).toBe(204);
});

test("tells the sender to try later, and the operator why, when the issuer refuses", async () => {
  issuer.answer = () => ({ status: 400, body: `bad secret ${SECRET}` });
  expect((await send("refused")).status).toBe(503);
  expect(upstream.requests).toEqual([]);
  await until(() => relay.output().includes("the OAuth2 token_url answered 400"));
});

test("signs with SigV4 as AWS checks it", async () => {
  await send("aws");
  const [{ method, path, headers, body }] = upstream.requests;
  const [, scope, signed, signature] =
    /^AWS4-HMAC-SHA256 Credential=AKIDEXAMPLE\/(\S+), SignedHeaders=(\S+), Signature=(\w+)$/.exec(
      headers.authorization,
    );
  const sha256 = (data) => createHash("sha256").update(data).digest("hex");
  const hmac = (key, data) => createHmac("sha256", key).update(data).digest();
  const lines = signed.split(";").map((name) => `${name}:${headers[name]}\n`);
  const canonical = [method, path, "", lines.join(""), signed, sha256(body)].join("\n");
  const text = ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, sha256(canonical)].join("\n");
  expect(scope).toMatch(/^\d{8}\/eu-west-1\/aps\/aws4_request$/);
  expect(signature).toBe([...scope.split("/"), text].reduce(hmac, `AWS4${SECRET}`).toString("hex"));
});

test("follows no redirect, of the upstream or of the issuer", async () => {
  const redirect = () => ({ status: 307, headers: { location: `${elsewhere.url}/write` } });
  upstream.answer = redirect;
  issuer.answer = redirect;
  expect([(await send("bearer")).status, (await send("refused")).status]).toEqual([503, 503]);
  expect(elsewhere.requests).toEqual([]);
});

test("keeps credentials that an upstream quotes out of answers, status, dead letters and the log", async () => {
  const quoted = ({ authorization, "x-api-key": key }) => `no: ${authorization} ${key} ${encodeURIComponent(SECRET)}`;
  upstream.answer = ({ headers }) => ({ status: 400, body: quoted(headers) });
  const answers = await Promise.all(["bearer", "basic", "staged"].map(send));
  const client = createClient({ url: relay.url, token: ADMIN });
  const letters = await until(async () => (await client.listDeadLetters()).items[0]);
  const shown = JSON.stringify([answers, letters, await client.status(), relay.output()]);
  expect(answers[0].text).toContain("no: Bearer <secret> <secret> <secret>");
  expect(letters.reason).toContain("no: Basic <secret>");
  for (const secret of ["s3cret", btoa(`relay:${SECRET}`), "the-token-of", ADMIN]) expect(shown).not.toContain(secret);
});
