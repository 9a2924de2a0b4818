import { readFileSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { SignJWT, UnsecuredJWT } from "jose";
import { beforeAll, describe, expect, test } from "vitest";
import { createClient } from "../../../src/client/index.ts";
import { ROUTES } from "../../../src/worker/router.ts";
import { startRelay } from "../../support/relay.ts";

const OTLP_PREFIXES = ["", "/otlp", "/api/v1/otlp", "/opentelemetry"];

// Written out, so that a route cannot become open by a slip in its own definition.
const OPEN = [
  ...["/", "/console/app.js", "/console/app.css", "/console/icon.svg", "/openapi.json"].map((path) => `GET ${path}`),
  ...["/manual", "/manual/:page", "/console/manual.css"].map((path) => `GET ${path}`),
  ...["/healthz", "/healthz/ready", "/live", "/version"].map((path) => `GET ${path}`),
  ...["/api/v1/write", "/api/v1/push", "/api/v1/receive", "/metrics/v1/receive"].map((path) => `HEAD ${path}`),
  ...[
    ...["/api/v1/write", "/api/v1/push", "/api/v1/receive", "/metrics/v1/receive", "/api/v1/import/prometheus"],
    ...OTLP_PREFIXES.map((prefix) => `${prefix}/v1/metrics`),
    ...["/write", "/api/v2/write", "/influx/write", "/influx/api/v2/write", "/ping", "/influx/ping"],
  ].map((path) => `GET ${path}`),
];
/** They refuse everyone, and say why. */
const SHUT = OTLP_PREFIXES.flatMap((prefix) => [`POST ${prefix}/v1/logs`, `POST ${prefix}/v1/traces`]);

/** The first match gives the tokens that a closed route takes. */
const TAKES = [
  [/^\/admin\//, ["admin"]],
  [/^\/(metrics|federate)$/, ["admin", "read"]],
  [/\/report$/, ["tenant", "suse"]],
  // Its credential is the hash in its body.
  [/\/authenticate$/, []],
  [/^\/upload$/, ["telemeter"]],
  [/^\/metrics\/v1\/receive$/, ["composite"]],
  [/^\/(api\/v1\/|authorize$|synthesize$|(telemetry\/)?register$)/, ["tenant"]],
  [/^\/metrics\/job|\/(v1\/metrics|write|query)$/, ["tenant"]],
];

const KEY = "the-signing-key-of-this-test-long-enough";
const routes = ROUTES.flatMap(({ method, paths }) =>
  paths.map((path) => ({ method, path, name: `${method} ${path}` })),
);
const tokens = { admin: "the-token-of-the-admin", read: "the-token-of-the-reader", tenant: "the-token-of-the-site" };
let relay;

const composite = (authorization_token) => btoa(JSON.stringify({ authorization_token, cluster_id: "c1" }));

beforeAll(async () => {
  const auth = { admin_token: tokens.admin, read_token: tokens.read, signing_key: KEY };
  const tenants = [{ name: "site", token: tokens.tenant }];
  relay = await startRelay({ config: { auth, tenants, suse: {}, telemeter: {}, federate: { enabled: true } } });
  const clientRegistration = { clientId: crypto.randomUUID(), systemUUID: "", timestamp: "2026-01-01T00:00:00Z" };
  const { authToken } = await createClient({ url: relay.url, token: tokens.tenant }).register({ clientRegistration });
  const { token: uploadToken } = await (await call({ method: "POST", path: "/authorize" }, tokens.tenant)).json();

  for (const [purpose, issued] of Object.entries({ suse: authToken, telemeter: uploadToken })) {
    const claims = JSON.parse(Buffer.from(issued.split(".")[1], "base64url"));
    const sign = (changes, key = KEY) =>
      new SignJWT({ ...claims, ...changes }).setProtectedHeader({ alg: "HS256" }).sign(Buffer.from(key));
    // Signed here as the forgeries are, which shows that each of them fails for its one difference.
    tokens[purpose] = await sign({});
    tokens[`expired ${purpose}`] = await sign({ exp: claims.iat - 1 });
    tokens[`${purpose} of another key`] = await sign({}, `${KEY}!`);
    tokens[`${purpose} of a removed tenant`] = await sign({ tenant: "gone" });
    tokens[`unsigned ${purpose}`] = new UnsecuredJWT(claims).encode();
  }
  Object.assign(tokens, {
    missing: undefined,
    wrong: "the-token-of-nobody",
    "signing key": KEY,
    composite: composite(tokens.tenant),
    "composite of the admin's": composite(tokens.admin),
  });
});

function call({ method, path }, token) {
  const authentication = JSON.stringify({ registrationId: 1, regHash: { method: "sha256", value: "0".repeat(64) } });
  const body = path.endsWith("/authenticate") ? authentication : "";
  return fetch(
    `${relay.url}${path.replace(":page", "runbooks").replace(/:\w+/g, "1")}${path === "/authorize" ? "?id=c1" : ""}`,
    {
      method,
      headers: token ? { authorization: `Bearer ${token}` } : {},
      body: method === "POST" ? body : undefined,
    },
  );
}

test.for(routes.filter(({ name }) => ![...OPEN, ...SHUT].includes(name)))(
  "$name refuses every token but its own",
  async (route) => {
    const taken = [];
    for (const [name, token] of Object.entries(tokens)) {
      const response = await call(route, token);
      const text = await response.text();
      if (response.status !== 401) taken.push(name);
      expect(response.status).toBeLessThan(500);
      if (token) expect(text).not.toContain(token);
    }
    expect(taken).toEqual(TAKES.find(([pattern]) => pattern.test(route.path))[1]);
  },
);

test.for(OPEN)("%s is open", async (name) => {
  expect((await call(routes.find((route) => route.name === name))).status).toBe(name.endsWith("/ping") ? 204 : 200);
});

test.for(SHUT)("%s takes nothing, even from a tenant", async (name) => {
  expect(
    (
      await call(
        routes.find((route) => route.name === name),
        tokens.tenant,
      )
    ).status,
  ).toBe(400);
});

test("Telemeter's remote write route answers HEAD as the others do, where it is served", async () => {
  const head = async ({ url }, path) => {
    const { status, headers } = await fetch(url + path, { method: "HEAD" });
    return [status, headers.get("x-prometheus-remote-write-version")];
  };
  expect(await head(relay, "/metrics/v1/receive")).toEqual(await head(relay, "/api/v1/write"));
  expect(await head(await startRelay({ config: { auth: {} } }), "/metrics/v1/receive")).toEqual([404, null]);
});

test("a configuration that names no admin token keeps the admin routes closed", async () => {
  const closed = await startRelay({ config: { auth: { anonymous: true } } });
  for (const authorization of ["Bearer ", "Basic Og=="]) {
    const response = await fetch(`${closed.url}/admin/status`, { headers: { authorization } });
    expect([response.status, await response.text()]).toEqual([401, expect.stringContaining("auth.admin_token_env")]);
  }
  const report = await fetch(`${closed.url}/report`, { method: "POST", body: readFileSync("examples/report.json") });
  expect([report.status, (await report.json()).error]).toEqual([503, expect.stringContaining("suse")]);
});

describe("with no configuration", () => {
  let open;
  beforeAll(async () => {
    open = await startRelay();
  });

  // `fetch` does not let a caller set Host.
  const statusOf = ({ method, path }, headers) =>
    new Promise((resolve, reject) => {
      const sent = httpRequest(open.url + path, { method, headers }, (response) =>
        resolve(response.resume().statusCode),
      );
      sent.on("error", reject).end();
    });

  test.for([
    { host: "rebound.example" },
    { host: "localhost.example" },
    { origin: "https://example.com" },
    { origin: "null" },
  ])("every route refuses %j", async (headers) => {
    for (const route of routes) expect([route.name, await statusOf(route, headers)]).toEqual([route.name, 403]);
  });

  test("the console's own origin needs no token", async () => {
    expect(await statusOf({ method: "GET", path: "/admin/status" }, { origin: open.url })).toBe(200);
  });

  test("a wrong path or method is told the right one", async () => {
    const [path, method] = await Promise.all(["/api/write", "/report"].map((wrong) => fetch(open.url + wrong)));
    expect([path.status, await path.text()]).toEqual([404, expect.stringContaining("/api/v1/write")]);
    expect([method.status, method.headers.get("allow")]).toEqual([405, "POST"]);
  });

  test.for([
    ["/admin/nowhere", 404, "/openapi.json"],
    ["/admin/relabel", 405, "takes POST"],
  ])("a GET of %s is refused in JSON, as all admin requests are", async ([path, status, words]) => {
    const answer = await fetch(open.url + path);
    expect([answer.status, await answer.json()]).toEqual([status, { error: expect.stringContaining(words) }]);
  });
});
