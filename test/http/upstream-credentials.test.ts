import { createHash, createHmac } from "node:crypto";
import { beforeAll, beforeEach, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { azureIssuer, stsUrl } from "../../src/config/issuer-urls.ts";
import { sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { accepting, refusingData, startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const SECRET = "s3cret+of/the-upstream";
const ROLE = "arn:aws:iam::123456789012:role/writer";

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
  const aws = { region: "eu-west-1", access_key: "AKIDEXAMPLE", secret_key_env: "SECRET" };
  const azuread = {
    oauth: { client_id: "app", client_secret_env: "SECRET", tenant_id: "directory" },
    token_url: oauth2.token_url,
  };
  const destinations = {
    bearer: { authorization: { credentials_env: "SECRET" }, headers: { "X-Api-Key": "s3cret-api-key" } },
    basic: { basic_auth: { username: "relay", password_env: "SECRET" } },
    nameless: { basic_auth: { password_env: "SECRET" }, headers: { "User-Agent": "own-agent" } },
    oauth: { oauth2: { ...oauth2, scopes: ["write", "read"], endpoint_params: { audience: "central" } } },
    form: { oauth2 },
    refused: { oauth2 },
    aws: { sigv4: aws },
    role: { sigv4: { ...aws, role_arn: ROLE, external_id: "plant 7", sts_url: `${issuer.url}/` } },
    denied: { sigv4: { ...aws, role_arn: ROLE, sts_url: `${issuer.url}/` } },
    azure: { azuread },
    expired: { azuread },
    pasted: { url: `${upstream.url.replace("//", `//relay:${encodeURIComponent(SECRET)}@`)}/write`, bearer_token: "" },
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

/** Checks a request's signature as AWS does. */
function expectSigned({ method, path, headers, body }, service, accessKey, secretKey) {
  const [, key, scope, signed, signature] =
    /^AWS4-HMAC-SHA256 Credential=(\w+)\/(\S+), SignedHeaders=(\S+), Signature=(\w+)$/.exec(headers.authorization);
  const sha256 = (data) => createHash("sha256").update(data).digest("hex");
  const hmac = (key, data) => createHmac("sha256", key).update(data).digest();
  const lines = signed.split(";").map((name) => `${name}:${headers[name]}\n`);
  const canonical = [method, path, "", lines.join(""), signed, sha256(body)].join("\n");
  const text = ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, sha256(canonical)].join("\n");
  expect([key, scope]).toEqual([accessKey, `${headers["x-amz-date"].slice(0, 8)}/eu-west-1/${service}/aws4_request`]);
  expect(signature).toBe([...scope.split("/"), text].reduce(hmac, `AWS4${secretKey}`).toString("hex"));
}

const formOf = ({ body }) => Object.fromEntries(new URLSearchParams(String(body)));

test("signs with SigV4 as AWS checks it", async () => {
  await send("aws");
  expectSigned(upstream.requests[0], "aps", "AKIDEXAMPLE", SECRET);
});

test("assumes an AWS role once for many requests, and again when its session has ended", async () => {
  issuer.answer = () => ({
    status: 200,
    body: `<AssumeRoleResponse><AssumeRoleResult><Credentials>
      <AccessKeyId>ASIA${++issued}</AccessKeyId><SecretAccessKey>s3cret/${issued}</SecretAccessKey>
      <SessionToken>s3cret+session${issued}==</SessionToken>
      <Expiration>${new Date(Date.now() + 3_600_000).toISOString()}</Expiration>
    </Credentials></AssumeRoleResult></AssumeRoleResponse>`,
  });
  await Promise.all([send("role"), send("role")]);
  expect(issuer.requests.map(formOf)).toMatchObject([{ Action: "AssumeRole", RoleArn: ROLE, ExternalId: "plant 7" }]);
  expectSigned(issuer.requests[0], "sts", "AKIDEXAMPLE", SECRET);
  expectSigned(upstream.requests[1], "aps", `ASIA${issued}`, `s3cret/${issued}`);

  const ended = `s3cret+session${issued}==`;
  upstream.answer = ({ headers }) =>
    headers["x-amz-security-token"] === ended ? { status: 403, body: ended } : accepting();
  await send("role");
  expect((await send("role")).status).toBe(204);
  expect(issuer.requests).toHaveLength(2);
});

test("gets a token for Azure Monitor, and another on a 401", async () => {
  await send("azure");
  const first = `Bearer s3cret-access-${issued}`;
  expect(authorizations(upstream)).toEqual([first]);
  expect(issuer.requests.map(formOf)).toEqual([
    {
      grant_type: "client_credentials",
      client_id: "app",
      client_secret: SECRET,
      scope: "https://monitor.azure.com//.default",
    },
  ]);
  upstream.answer = ({ headers }) => (headers.authorization === first ? { status: 401 } : accepting());
  await send("azure");
  expect((await send("azure")).status).toBe(204);
});

test.each([
  ["denied", 403, "<Error><Code>AccessDenied</Code></Error>", "AWS STS answered 403 (AccessDenied)"],
  [
    "expired",
    401,
    `{"error_description":"AADSTS7000222: ${SECRET}"}`,
    "Microsoft Entra ID answered 401 (AADSTS7000222)",
  ],
])("logs the cloud's own code when a credential is %s", async (name, status, body, logged) => {
  issuer.answer = () => ({ status, body });
  expect((await send(name)).status).toBe(503);
  expect(upstream.requests).toEqual([]);
  await until(() => relay.output().includes(logged));
});

test("knows where each cloud issues credentials", () => {
  expect(azureIssuer({ cloud: "AzureChina", oauth: { tenant_id: "t" } })).toEqual({
    url: "https://login.chinacloudapi.cn/t/oauth2/v2.0/token",
    scope: "https://monitor.azure.cn//.default",
  });
  const fips = (region) => ({ region, use_fips_sts_endpoint: true });
  expect(
    [{ region: "eu-west-1" }, { region: "cn-north-1" }, fips("us-east-1"), fips("us-gov-west-1")].map(stsUrl),
  ).toEqual([
    "https://sts.eu-west-1.amazonaws.com/",
    "https://sts.cn-north-1.amazonaws.com.cn/",
    "https://sts-fips.us-east-1.amazonaws.com/",
    "https://sts.us-gov-west-1.amazonaws.com/",
  ]);
});

test("sends a URL's user and password as Basic credentials", async () => {
  await send("pasted");
  expect(authorizations(upstream)).toEqual([`Basic ${btoa(`relay:${SECRET}`)}`]);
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
  upstream.answer = refusingData(({ headers }) => quoted(headers));
  const answers = await Promise.all(["bearer", "basic", "staged"].map(send));
  const client = createClient({ url: relay.url, token: ADMIN });
  const letters = await until(async () => (await client.listDeadLetters()).items[0]);
  const shown = JSON.stringify([answers, letters, await client.status(), relay.output()]);
  expect(answers[0].text).toContain("no: Bearer <secret> <secret> <secret>");
  expect(letters.reason).toContain("no: Basic <secret>");
  for (const secret of ["s3cret", btoa(`relay:${SECRET}`), "the-token-of", ADMIN]) expect(shown).not.toContain(secret);
});
