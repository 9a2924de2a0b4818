import { once } from "node:events";
import { createServer } from "node:https";
import { afterAll, beforeAll, expect, test } from "vitest";
import { freePort } from "../../scripts/rig/ports.ts";
import { newAuthority } from "../support/certificates.ts";
import { sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

let relay;
let secure;

beforeAll(async () => {
  const authority = newAuthority();
  secure = createServer(authority.issue("other.invalid").pem, (_, response) => response.end());
  await once(secure.listen(0, "127.0.0.1"), "listening");
  const url = `https://127.0.0.1:${secure.address().port}/write`;
  const destinations = {
    unknown: { url: "http://nowhere.invalid/write" },
    closed: { url: `http://127.0.0.1:${await freePort()}/write` },
    untrusted: { url },
    misnamed: { url, tls_config: { ca_file: authority.ca_file } },
    plain: { url: `${(await startUpstream()).url.replace("http", "https")}/write` },
  };
  const names = Object.keys(destinations);
  const config = {
    tenants: names.map((name) => ({ name, token: `the-token-of-tenant-${name}` })),
    remote_write: names.map((name) => ({ name, tenants: [name], mode: "proxy", ...destinations[name] })),
  };
  relay = await startRelay({ config });
});
afterAll(() => secure.close());

test.each([
  ["unknown", "the host's name was not found in DNS"],
  ["closed", "the connection was refused"],
  ["untrusted", "the server's certificate is not trusted"],
  ["misnamed", "the server's certificate is for another name"],
  ["plain", "the server does not speak TLS"],
])("says why it cannot reach a backend that is %s", async (name, cause) => {
  const answer = await write(relay, [sampleOf("up")], { token: `the-token-of-tenant-${name}` });
  expect(answer).toMatchObject({ status: 503, text: expect.stringContaining(cause) });
});
