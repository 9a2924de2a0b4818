import { expect, test } from "vitest";
import { checkConfig } from "../../src/config/check.ts";
import { endpointOf } from "../../src/config/endpoint.ts";

const URL_OF = (host) => `https://${host}.example.com/api/v1/write`;
const [url, backends] = [URL_OF("first"), ["a", "b"].map((name) => ({ name, url: URL_OF(name) }))];
const standby = { url: URL_OF("dr") };

function check(...remote_write) {
  const auth = { admin_token_env: "ADMIN" };
  return checkConfig(JSON.stringify({ auth, tenants: [{ name: "t", token_env: "T" }], remote_write }));
}

test("every key of the uplink goes with every other", () => {
  const keys = { backends, shard_by: ["cluster"], standby, compression: "zstd", max_bytes_per_second: "256KiB" };
  const { findings, value } = check(keys);
  expect(findings).toEqual([]);
  expect(value.remote_write[0]).toMatchObject({ standby: { after: 120_000 }, max_bytes_per_second: 262_144 });
});

test.each([
  ["backends: give either this or url", { url, backends }],
  ["backends: must not be empty", { backends: [] }],
  ["backends[1].name: is the same as", { backends: [backends[0], backends[0]] }],
  ["shard_by: needs backends", { url, shard_by: ["cluster"] }],
  ["shard_by: sends the parts of one histogram", { backends, shard_by: ["le"] }],
  ["max_bytes_per_second: needs a queue", { url, mode: "proxy", max_bytes_per_second: "1MiB" }],
  ["max_bytes_per_second: must be at least 1KiB", { url, max_bytes_per_second: 256 }],
  ["standby: needs its own tls_config", { url, standby, tls_config: { server_name: "first" } }],
  ["standby.url: is not https", { url, authorization: { credentials_env: "C" }, standby: { url: "http://dr/write" } }],
  ['name: is how a backend of "x" is named', { name: "x", backends }, { name: "x::a", url }],
])("says %s", (message, ...destinations) => {
  expect(check(...destinations).findings).toMatchObject([{ message: expect.stringContaining(message) }]);
});

test("a standby has the destination's credentials, or only its own", () => {
  const first = {
    url,
    headers: { "X-Site": "7" },
    basic_auth: { password_env: "P" },
    secret_headers: [{ name: "X-Key", value_env: "K" }],
  };
  const endpointWith = (own) => {
    const [destination] = check({ ...first, standby: { ...standby, ...own } }).value.remote_write;
    return endpointOf(destination, destination.standby);
  };
  expect(endpointWith({})).toMatchObject({ ...first, ...standby });
  const none = { headers: first.headers, basic_auth: undefined };
  expect(endpointWith({ authorization: { credentials_env: "C" } })).toMatchObject({
    ...none,
    secret_headers: undefined,
  });
  expect(endpointWith({ secret_headers: [] })).toMatchObject({ ...none, secret_headers: [] });
});
