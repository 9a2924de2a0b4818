import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { freePort } from "../../scripts/rig/ports.ts";
import { findProgram, startProgram } from "../../scripts/rig/program.ts";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { newAuthority } from "../support/certificates.ts";
import { startHttps } from "../support/proxy.ts";
import { scratchFolder, startRelay } from "../support/relay.ts";
import { registerClient, startSuseUpstream } from "../support/suse.ts";
import { startUpstream } from "../support/upstream.ts";

const [ADMIN, PASSWORD] = ["the-token-of-the-admin", "open-sesame"];
const tokenOf = (name) => `the-token-of-the-site-${name}`;

const authority = newAuthority();
const { ca, ca_file } = authority;
const { pem } = authority.issue("backend", "IP:127.0.0.1,DNS:metrics.test");
const [secure, forbidden] = [await startHttps({ ...pem, ca, requestCert: true }), await startHttps(pem)];
const target = await startUpstream(() => ({ status: 200, body: "scraped 7\n" }));
const [prometheus, suse] = [await startPrometheus({}), await startSuseUpstream()];

const folder = scratchFolder();
const port = await freePort();
const settings = [`Port ${port}`, "Listen 127.0.0.1", `BasicAuth relay ${PASSWORD}`, `ConnectPort ${secure.port}`];
const log = join(folder, "log");
writeFileSync(join(folder, "conf"), [...settings, `LogFile "${log}"`, "LogLevel Connect", "Timeout 60", ""].join("\n"));
const tinyproxy = startProgram(findProgram("tinyproxy", "tinyproxy-bin"), ["-d", "-c", join(folder, "conf")]);
afterAll(() => Promise.all([tinyproxy.stop("SIGKILL"), prometheus.stop()]));
const logged = (request) => until(() => readFileSync(log, "utf8").includes(request), { what: `${request} in the log` });

const proxyUrl = (login) => `http://${login}127.0.0.1:${port}`;
const proxy_url = proxyUrl(`relay:${PASSWORD}@`);
const proxy_url_file = join(folder, "proxy-url");
writeFileSync(proxy_url_file, proxyUrl("relay:not-the-password@"));

const https = ({ port }, path) => `https://127.0.0.1:${port}/${path}`;
const tls_config = { ca_file, ...authority.issue("the-relay").files };
const destinations = {
  plain: { url: prometheus.writeUrl, proxy_url },
  tls: { url: https(secure, "tls"), proxy_url, tls_config: { ...tls_config, server_name: "metrics.test" } },
  untrusted: { url: https(secure, "untrusted"), proxy_url },
  anonymous_plain: { url: prometheus.writeUrl, proxy_url: proxyUrl("") },
  anonymous_tls: { url: https(secure, "anonymous"), proxy_url: proxyUrl(""), tls_config },
  forbidden: { url: https(forbidden, "forbidden"), proxy_url, tls_config },
  dead_end: { url: `http://127.0.0.1:${await freePort()}/`, proxy_url },
  wrong_plain: { url: `${target.url}/mended`, proxy_url_file },
  wrong_tls: { url: https(secure, "mended"), proxy_url_file, tls_config },
};
const relay = await startRelay({
  config: {
    auth: { admin_token: ADMIN },
    tenants: Object.keys(destinations).map((name) => ({ name, token: tokenOf(name) })),
    remote_write: Object.entries(destinations).map(([name, keys]) => ({
      ...{ name, tenants: [name], queue_config: { max_backoff: "1s" } },
      ...keys,
    })),
    scrape: [{ name: "job", url: `${target.url}/metrics`, interval: "1s", tenant: "plain", proxy_url }],
    suse: { upstream: { url: suse.url, flush: { bundles: 1 }, proxy_url } },
  },
});
const as = (token) => createClient({ url: relay.url, token });
const send = (name, body = "up 1\n") => as(tokenOf(name)).importText({ body });
const faultOf = (name) =>
  until(async () => (await as(ADMIN).status()).faults.find(({ destination }) => destination === name));

test("samples and a scrape reach Prometheus through tinyproxy, with no failed request", async () => {
  for (let step = 0; step < 30; step++) await send("plain", `sent{step="${step}"} 1\n`);
  await until(async () => (await prometheus.query("sent")).length === 30);
  await until(async () => (await prometheus.query("scraped")).length === 1);
  await logged(`POST ${prometheus.writeUrl} HTTP/1.1`);
  await logged(`GET ${target.url}/metrics HTTP/1.1`);
  expect(relay.output()).not.toContain('"plain"');
});

test("TLS is between the relay and the backend, with the destination's CA, name and client certificate", async () => {
  await send("tls");
  const arrived = await until(() => secure.requests.find(({ path }) => path === "/tls"));
  expect(arrived.caller).toBe("the-relay");
  expect(arrived.headers).not.toHaveProperty("proxy-authorization");
  await logged(`CONNECT 127.0.0.1:${secure.port} HTTP/1.1`);
  expect(readFileSync(log, "utf8")).not.toContain("/tls");
});

test("a SUSE report reaches its server through tinyproxy", async () => {
  await (await registerClient(as(tokenOf("plain")))).report();
  await until(() => suse.reports.length === 1);
  await logged(`POST ${suse.url}/report`);
});

test.each([
  ["untrusted", "upstream_failing", /the server's certificate is not trusted/],
  ["anonymous_plain", "upstream_held", /the proxy at 127.0.0.1:\d+ answered 407 Proxy Authentication Required/],
  ["anonymous_tls", "upstream_held", /the proxy at 127.0.0.1:\d+ answered 407 Proxy Authentication Required/],
  [
    "forbidden",
    "upstream_held",
    /the proxy at 127.0.0.1:\d+ answered 403 Access violation when asked for a connection/,
  ],
  ["dead_end", "upstream_failing", /the proxy at 127.0.0.1:\d+ or the server behind it answered 500 Unable to connect/],
])("%s keeps its data, with the fault %s", async (name, kind, reason) => {
  await send(name);
  expect(await faultOf(name)).toMatchObject({ kind, summary: expect.stringMatching(reason) });
  const { destinations } = await as(ADMIN).status();
  expect(destinations.find((each) => each.name === name).counters).toMatchObject({ waiting: 1, deadLetters: 0 });
});

test("a wrong password holds the data until its file is corrected, and is never shown", async () => {
  for (const name of ["wrong_plain", "wrong_tls"]) {
    await send(name);
    expect(await faultOf(name)).toMatchObject({ kind: "upstream_held", fix: expect.stringContaining("proxy_url") });
  }
  const shown = JSON.stringify(await as(ADMIN).status()) + relay.output();
  for (const secret of [PASSWORD, "not-the-password", btoa("relay:not-the-password")])
    expect(shown).not.toContain(secret);

  writeFileSync(proxy_url_file, proxy_url);
  for (const server of [target, secure]) await until(() => server.requests.some(({ path }) => path === "/mended"));
});
