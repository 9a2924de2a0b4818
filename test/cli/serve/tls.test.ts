import { once } from "node:events";
import { createServer, get } from "node:https";
import { afterAll, describe, expect, it } from "vitest";
import { createClient } from "../../../src/client/index.ts";
import { newAuthority } from "../../support/certificates.ts";
import { runCli } from "../../support/cli.ts";
import { startRelay } from "../../support/relay.ts";

const authority = newAuthority();
const stranger = newAuthority();
const { ca, ca_file } = authority;
const server = authority.issue("server", "DNS:localhost,IP:127.0.0.1");
const client = authority.issue("the-relay");

const servers = [];
afterAll(() => {
  for (const each of servers) each.close().closeAllConnections();
});

/** Records the common name of each caller. */
async function startHttps(options) {
  const callers = [];
  const https = createServer(options, (request, response) => {
    callers.push({ name: request.socket.getPeerCertificate().subject?.CN, path: request.url });
    request.resume().on("end", () => response.writeHead(204).end());
  });
  servers.push(https);
  await once(https.listen(0, "127.0.0.1"), "listening");
  return { origin: `https://127.0.0.1:${https.address().port}`, callers };
}

describe("tls_config", async () => {
  const plain = await startHttps(server.pem);
  const mutual = await startHttps({ ...server.pem, ca, requestCert: true });
  const named = await startHttps(authority.issue("metrics.test").pem);
  const old = await startHttps({ ...server.pem, maxVersion: "TLSv1.2" });
  const cases = [
    ["trusts a private CA", plain, { ca_file }, true],
    ["trusts any CA of a bundle given inline", plain, { ca: stranger.ca + ca }, true],
    ["does not trust that CA for another destination", plain, undefined, false],
    ["does not trust another CA", plain, { ca_file: stranger.ca_file }, false],
    ["shows a client certificate", mutual, { ca_file, ...client.files }, true, "the-relay"],
    ["is refused without one", mutual, { ca_file }, false],
    ["refuses a certificate for another name", named, { ca_file }, false],
    ["accepts it under server_name", named, { ca_file, server_name: "metrics.test" }, true],
    ["refuses it under a wrong server_name", named, { ca_file, server_name: "other.test" }, false],
    ["speaks TLS 1.2", old, { ca_file }, true],
    ["refuses TLS 1.2 under min_version", old, { ca_file, min_version: "TLS13" }, false],
  ].map(([title, upstream, tls_config, arrives, caller], index) => {
    return { title, upstream, tls_config, arrives, caller, name: `case-${index}` };
  });
  const relay = await startRelay({
    config: {
      tenants: cases.map(({ name }) => ({ name, token: `the-token-of-${name}` })),
      remote_write: cases.map(({ name, upstream, tls_config }) => {
        return { name, tenants: [name], mode: "proxy", url: `${upstream.origin}/${name}`, tls_config };
      }),
    },
  });

  it.each(cases)("$title", async ({ name, upstream, arrives, caller }) => {
    const sent = createClient({ url: relay.url, token: `the-token-of-${name}` }).importText({ body: "up 1\n" });
    if (arrives) await sent;
    else await expect(sent).rejects.toMatchObject({ status: 503 });
    const path = `/${name}`;
    expect(upstream.callers.filter((call) => call.path === path)).toEqual(arrives ? [{ name: caller, path }] : []);
  });
});

describe("tls_server_config", async () => {
  const relay = await startRelay({ config: { tls_server_config: server.files } });
  const visit = async (options) => {
    const [response] = await once(get(`${relay.url}/healthz/ready`, { agent: false, ...options }), "response");
    return response.resume().statusCode;
  };

  it("serves HTTPS, and only that", async () => {
    expect(relay.url).toMatch(/^https:/);
    expect(await visit({ ca })).toBe(200);
    await expect(fetch(relay.url.replace("https", "http"))).rejects.toThrow();
  });

  it.each([
    ["a key of another certificate", { key_file: client.files.key_file }, "key is not the private key of cert"],
    ["a key in place of the certificate", { cert_file: server.files.key_file }, "cert is not a certificate in PEM"],
    ["a certificate in place of the key", { key_file: ca_file }, "key is not an unencrypted private key in PEM"],
  ])("keeps its certificate when given %s", async (_, wrong, message) => {
    expect(await relay.reload({ tls_server_config: { ...server.files, ...wrong } })).toBe(false);
    expect(relay.output()).toContain(`tls_server_config: ${message}`);
    expect(relay.output()).not.toContain("PRIVATE KEY");
    expect(await visit({ ca })).toBe(200);
  });

  it("takes a new certificate on SIGHUP", async () => {
    await relay.reload({ tls_server_config: stranger.issue("server", "IP:127.0.0.1").files });
    expect(await visit({ ca: stranger.ca })).toBe(200);
  });

  it("admits only clients with a certificate from client_ca", async () => {
    await relay.reload({ tls_server_config: { ...server.files, client_ca_file: ca_file } });
    expect(await visit({ ca, ...client.pem })).toBe(200);
    await expect(visit({ ca })).rejects.toThrow();
    await expect(visit({ ca, ...stranger.issue("the-relay").pem })).rejects.toThrow();
  });

  it("refuses TLS 1.2 under min_version", async () => {
    await relay.reload({ tls_server_config: { ...server.files, min_version: "TLS13" } });
    expect(await visit({ ca })).toBe(200);
    await expect(visit({ ca, maxVersion: "TLSv1.2" })).rejects.toThrow();
  });
});

describe("a command that cannot connect to a running relay", async () => {
  const tls_server_config = { ...authority.issue("server", "IP:127.0.0.1").files, client_ca_file: ca_file };
  const relay = await startRelay({ config: { tls_server_config } });
  const misnamed = await startHttps(authority.issue("metrics.test").pem);
  const trusting = { NODE_EXTRA_CA_CERTS: ca_file };

  it.each([
    ["a private CA", relay.url, {}, "set NODE_EXTRA_CA_CERTS"],
    ["a certificate for another name", misnamed.origin, trusting, "a host that the relay's certificate names"],
    ["the wrong scheme", relay.url.replace("https", "http"), trusting, "Check http:// or https://"],
    ["a demand for its certificate", relay.url, trusting, "tls_server_config.client_ca"],
  ])("names the fix for %s", async (_, url, env, advice) => {
    const { code, stderr } = await runCli(["status", "--url", url], { env });
    expect(stderr).toContain(advice);
    expect(code).toBe(3);
  });
});
