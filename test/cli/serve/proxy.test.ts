import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { freePort } from "../../../scripts/rig/ports.ts";
import { until } from "../../../scripts/rig/until.ts";
import { isExempt } from "../../../src/cli/serve/no-proxy.ts";
import { createClient } from "../../../src/client/index.ts";
import { checkConfig } from "../../../src/config/check.ts";
import { newAuthority } from "../../support/certificates.ts";
import { runCli } from "../../support/cli.ts";
import { startHttps, startProxy, startSocks } from "../../support/proxy.ts";
import { scratchFolder, startRelay } from "../../support/relay.ts";
import { authorize } from "../../support/telemeter.ts";
import { accepting, startUpstream } from "../../support/upstream.ts";

const ADMIN = "the-token-of-the-admin";
const PASSWORD = "open/sesame@7";
const LOGIN = `relay:${encodeURIComponent(PASSWORD)}`;
const BASIC = `Basic ${btoa(`relay:${PASSWORD}`)}`;

const authority = newAuthority();
const { ca, ca_file } = authority;
const secure = await startHttps(authority.issue("metrics.test").pem);
const mutual = await startHttps({ ...authority.issue("metrics.test").pem, ca, requestCert: true });
const plain = await startUpstream();
const proxy = await startProxy();
const tlsProxy = await startProxy(authority.issue("proxy", "IP:127.0.0.1").pem);
const socks = await startSocks(`relay:${PASSWORD}`);

const named = (host, { url }) => url.replace("127.0.0.1", host);
const HTTPS = `https://metrics.test:${secure.port}`;
const HTTP = named("metrics.test", plain);
const proxy_url = `http://${LOGIN}@${proxy.address}`;

/** A tenant and a destination for each name. */
async function relayWith(destinations, more = {}, env = {}) {
  const names = Object.keys(destinations);
  const config = {
    auth: { admin_token: ADMIN },
    tenants: names.map((name) => ({ name, token: `the-token-of-${name}-here` })),
    remote_write: names.map((name) => {
      const { url, ...rest } = destinations[name];
      return { name, tenants: [name], mode: "proxy", url: url && `${url}/${name}`, ...rest };
    }),
    ...more,
  };
  const relay = await startRelay({ config, env });
  const send = (name) =>
    createClient({ url: relay.url, token: `the-token-of-${name}-here` }).importText({ body: "up 1\n" });
  return { relay, send, admin: createClient({ url: relay.url, token: ADMIN }) };
}

const arrived = (name) =>
  [secure, mutual, plain].flatMap(({ requests }) => requests).find(({ path }) => path === `/${name}`);

describe("a destination behind a proxy", async () => {
  const proxy_url_file = join(scratchFolder(), "proxy");
  writeFileSync(proxy_url_file, `${proxy_url}\n`);
  const tls_config = { ca_file };
  const arriving = {
    https: { url: HTTPS, proxy_url, tls_config, proxy_connect_header: { "X-Team": ["metrics"] } },
    http: { url: HTTP, proxy_url },
    from_file: { url: HTTP, proxy_url_file },
    operator: { url: HTTP, proxyUrl: proxy_url, noProxy: "example.com" },
    environment_https: { url: HTTPS, proxy_from_environment: true, tls_config },
    environment_http: { url: HTTP, proxy_from_environment: true },
    server_name: {
      url: HTTPS.replace("metrics", "alias"),
      proxy_url,
      tls_config: { ca_file, server_name: "metrics.test" },
    },
    client_certificate: {
      ...{ url: `https://metrics.test:${mutual.port}`, proxy_url },
      tls_config: { ca_file, ...authority.issue("the-relay").files },
    },
    tls_proxy_https: { url: HTTPS, proxy_url: tlsProxy.url, tls_config },
    tls_proxy_http: { url: HTTP, proxy_url: tlsProxy.url, tls_config },
    socks_https: { url: HTTPS, proxy_url: `socks5://${LOGIN}@${socks.address}`, tls_config },
    socks_http: { url: HTTP, proxy_url: `socks5h://${LOGIN}@${socks.address}` },
  };
  const direct = {
    exempt: { url: plain.url, proxy_url, no_proxy: "127.0.0.0/8" },
    loopback_by_environment: { url: plain.url, proxy_from_environment: true },
    no_proxy_keys: { url: plain.url },
  };
  const failing = {
    untrusted: [{ url: HTTPS, proxy_url }, "the server's certificate is not trusted"],
    misnamed: [{ url: HTTPS.replace("metrics", "alias"), proxy_url, tls_config }, "is for another name"],
    untrusted_proxy: [{ url: HTTPS, proxy_url: tlsProxy.url }, "has a certificate that is not trusted"],
    down: [{ url: HTTP, proxy_url: `http://127.0.0.1:${await freePort()}` }, "refused the connection: check proxy_url"],
    wrong_scheme: [{ url: HTTPS, proxy_url: `https://${proxy.address}` }, "does not speak TLS: try http://"],
    socks_password: [
      { url: HTTPS, proxy_url: `socks5://relay:wrong@${socks.address}` },
      "refused the user and password",
    ],
    socks_anonymous: [{ url: HTTPS, proxy_url: `socks5://${socks.address}` }, "wants a user and password"],
  };
  const { send, admin } = await relayWith(
    { ...arriving, ...direct, ...Object.fromEntries(Object.entries(failing).map(([name, [keys]]) => [name, keys])) },
    {},
    { HTTPS_PROXY: "", https_proxy: proxy_url, HTTP_PROXY: proxy.address, NO_PROXY: "example.com" },
  );

  it.each(Object.keys(arriving))("is reached: %s", async (name) => {
    await send(name);
    expect(arrived(name).headers.host).toBe(new URL(arriving[name].url).host);
    expect(arrived(name).headers).not.toHaveProperty("proxy-authorization");
  });

  it("shows the proxy its credentials and headers, and the server its certificate", () => {
    expect(proxy.requests.find(({ headers }) => headers["x-team"])).toMatchObject({
      ...{ method: "CONNECT", target: `metrics.test:${secure.port}` },
      headers: { "proxy-authorization": BASIC, "x-team": "metrics" },
    });
    expect(proxy.requests.find(({ target }) => target === `${HTTP}/http`).headers["proxy-authorization"]).toBe(BASIC);
    expect(Buffer.concat(proxy.tunnelled).includes("POST /")).toBe(false);
    expect(arrived("client_certificate").caller).toBe("the-relay");
    expect(socks.names).toEqual(["metrics.test", "metrics.test"]);
  });

  it.each(Object.keys(direct))("is reached directly: %s", async (name) => {
    await send(name);
    expect(arrived(name)).toBeDefined();
    expect(proxy.requests.filter(({ target }) => target.endsWith(name))).toEqual([]);
  });

  it.each(Object.entries(failing))("gets nothing, and the sender keeps its data: %s", async (name, [, reason]) => {
    await expect(send(name)).rejects.toMatchObject({ status: 503 });
    expect(arrived(name)).toBeUndefined();
    const lastError = async () => (await admin.status()).destinations.find((each) => each.name === name).lastError;
    expect((await until(lastError)).reason).toContain(reason);
  });
});

describe("a proxy that refuses", async () => {
  const strict = await startProxy();
  const cases = [407, 403].flatMap((status) => [HTTP, HTTPS].map((url) => [status, url.split(":")[0], url]));
  const keys = {
    mode: "staged",
    queue_config: { max_backoff: "100ms" },
    proxy_url: `http://${LOGIN}@${strict.address}`,
  };
  const { relay, send, admin } = await relayWith(
    Object.fromEntries(
      cases.map(([status, scheme, url]) => [
        `${scheme}-${status}`,
        { url, ...keys, tls_config: { ca_file }, proxy_connect_header: { "X-Case": String(status) } },
      ]),
    ),
  );

  it.each(cases)("with %i holds the data for %s, says why, and gives no secret away", async (status, scheme) => {
    const name = `${scheme}-${status}`;
    strict.refuse = () => status;
    await send(name);
    const fault = await until(async () =>
      (await admin.status()).faults.find(({ destination }) => destination === name),
    );
    expect(fault).toMatchObject({ kind: "upstream_held", fix: expect.stringContaining("proxy_url") });
    expect(fault.summary).toMatch(new RegExp(`the proxy at ${strict.address} .*answered ${status}`));
    const shown = JSON.stringify(await admin.status()) + relay.output();
    for (const secret of ["sesame", BASIC.slice(6)]) expect(shown).not.toContain(secret);

    strict.refuse = () => undefined;
    await admin.flush({ destination: name });
    await until(() => arrived(name));
  });
});

describe("every other request", async () => {
  const own = await startProxy();
  const server = await startUpstream(({ path }) => {
    const json = (body) => ({ status: 200, body: JSON.stringify(body) });
    const element = (name) => `<${name}>abc</${name}>`;
    if (path === "/sts")
      return { status: 200, body: ["AccessKeyId", "SecretAccessKey", "SessionToken"].map(element).join("") };
    if (path === "/token") return json({ access_token: "issued" });
    if (path === "/metrics") return { status: 200, body: "up 1\n" };
    if (path.startsWith("/authorize")) return json({ token: "issued", account_id: "1" });
    return path === "/standby" ? { status: 503 } : accepting();
  });
  const at = (host, path = "") => named(`${host}.test`, server) + path;
  const client = { client_id: "relay", client_secret: "the-client-secret" };
  const role = {
    region: "eu-west-1",
    access_key: "AKID",
    secret_key: "the-secret-key",
    role_arn: "arn:aws:iam::1:role/r",
  };
  const { relay, send } = await relayWith(
    {
      oauth2: { url: at("a"), proxy_url, oauth2: { ...client, token_url: at("oauth2", "/token") } },
      oauth2_own: { url: server.url, oauth2: { ...client, token_url: at("own", "/token"), proxy_url: own.url } },
      azure: {
        url: at("a"),
        proxy_url,
        azuread: { oauth: { ...client, tenant_id: "t" }, token_url: at("azure", "/token") },
      },
      backends: {
        ...{ proxy_url, tls_config: { ca_file } },
        backends: [{ name: "a", url: `${HTTPS}/backend` }],
      },
      standby: {
        ...{ url: at("first"), proxy_url, mode: "staged", queue_config: { max_backoff: "100ms" } },
        standby: { url: at("standby", "/second"), after: "1s", proxy_url: own.url },
      },
      aws: { url: at("a"), proxy_url, sigv4: { ...role, sts_url: at("sts", "/sts") } },
    },
    {
      telemeter: { authorize_url: at("accounts", "/authorize"), proxy_url },
      scrape: [
        {
          name: "job",
          url: at("target", "/metrics"),
          proxy_url,
          telemeter: { url: at("telemeter"), id: "c", token: "t" },
        },
      ],
    },
  );
  const asked = (host, path, by = proxy) =>
    until(() => by.requests.some(({ target }) => target.startsWith(at(host, path))), { what: `${host} by the proxy` });

  it.each([
    ["oauth2", "oauth2", "/token", proxy],
    ["oauth2_own", "own", "/token", own],
    ["azure", "azure", "/token", proxy],
    ["aws", "sts", "/sts", proxy],
  ])("for a token goes through the proxy: %s", async (name, host, path, by) => {
    await send(name);
    await asked(host, path, by);
  });

  it("to a backend has its destination's proxy and TLS, and a standby may have its own", async () => {
    await send("backends");
    expect(arrived("backend")).toBeDefined();
    await send("standby");
    await asked("standby", "/second", own);
  });

  it("of a scrape job goes through the proxy, and so does its upload", async () => {
    await asked("target", "/metrics");
    await asked("telemeter", "/upload");
  });

  it("to Telemeter's authorization service goes through the proxy, whose 403 is no verdict on the cluster", async () => {
    expect((await authorize(relay, "first", "a-pull-secret")).status).toBe(200);
    await asked("accounts", "/authorize");
    proxy.refuse = () => 403;
    expect((await authorize(relay, "second", "a-pull-secret")).status).toBe(503);
    proxy.refuse = () => undefined;
  });
});

describe("check", () => {
  const messages = (keys, options?) =>
    checkConfig(`remote_write: [{url: "https://m.example.com", ${keys}}]`, options)
      .findings.filter(({ severity }) => severity === "error")
      .map(({ message }) => message);

  it.each([
    ['proxy_url: "ftp://u:sesame@p"', "must be a URL that starts with http://, https:// or socks5://"],
    ['proxy_url: "http://u:1/sesame@p:3128"', "percent-encoded"],
    ['proxy_url: "http://u:%sesame@p:3128"', "percent-encoded"],
    ["proxy_url_env: P, proxy_from_environment: true", "give either this or proxy_url_env"],
    ["no_proxy: a", "needs proxy_url beside it"],
    ["proxy_from_environment: true, no_proxy: a", "reads NO_PROXY instead"],
    ["proxy_connect_header: {A: [sesame]}", "needs proxy_url or proxy_from_environment"],
    ['proxy_url: "http://p", proxy_connect_header: {A: ["sesame\\r\\nB: c"]}', "printable ASCII on one line"],
  ])("refuses %s", (keys, message) => {
    expect(messages(keys)).toEqual([expect.stringContaining(message)]);
    expect(messages(keys)[0]).not.toContain("sesame");
  });

  it.each(['proxyURL: "http://p:3128"', "proxy_url_file: p", "proxy_from_environment: true"])(
    "takes %s under serve, and says that it cannot work on Cloudflare",
    (keys) => {
      expect(messages(keys)).toEqual([]);
      expect(messages(keys, { deployed: true })).toEqual([expect.stringContaining("cannot send through a proxy")]);
    },
  );

  it("is as strict with a variable, which only serve can read", async () => {
    const file = join(scratchFolder(), "relay.yaml");
    writeFileSync(file, `remote_write: [{url: "${HTTPS}", proxy_from_environment: true}]`);
    const env = { HTTPS_PROXY: "ftp://u:sesame@p", NO_PROXY: "example.com" };
    const { code, stderr } = await runCli(["serve", "--config", file, "--data", scratchFolder()], { env });
    expect(stderr).toContain("remote_write[0].proxy_from_environment: HTTPS_PROXY must be a URL that starts with");
    expect(stderr).not.toContain("sesame");
    expect(code).toBe(2);
  });
});

it.each([
  ["example.com", "example.com", true],
  ["example.com", "a.example.com", true],
  ["example.com", "badexample.com", false],
  [".example.com", "example.com", false],
  ["other.org, *.EXAMPLE.com ", "a.example.com", true],
  ["example.com:443", "example.com", true],
  ["example.com:8443", "example.com", false],
  ["bücher.example", "xn--bcher-kva.example", true],
  ["*", "192.0.2.1", true],
  ["192.0.2.0/24", "192.0.2.7", true],
  ["192.0.2.0/24", "192.0.3.7", false],
  ["192.0.2.0/99,2.7,,:443", "192.0.2.7", false],
  ["192.0.2.7:443", "192.0.2.7", true],
  ["2001:db8::/32", "2001:db8::1", true],
  ["2001:db8:0::1", "2001:db8::1", true],
  ["[2001:db8::1]:80", "2001:db8::1", false],
  ["example.com", "localhost", true],
])("no_proxy %j exempts %s: %s", (list, host, expected) => {
  expect(isExempt(list, { host, port: 443 })).toBe(expected);
});
