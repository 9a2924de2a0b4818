import { expect, test } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { registerClient, startSuseRelay, startSuseUpstream, tokenOf } from "../../support/suse.ts";

test.each([
  ["staged", "proxy"],
  ["proxy", "staged"],
])("a bundle through a %s and then a %s relay carries the tags of both", async (edgeMode, hubMode) => {
  const server = await startSuseUpstream();
  server.nextId = 9007199254740993n;
  const flush = { interval: "50ms" };
  const hub = await startSuseRelay({ first_client_id: 500, upstream: { url: server.url, mode: hubMode, flush } });
  const authorization = { credentials: tokenOf("office") };
  const edge = await startSuseRelay({
    first_client_id: 7,
    upstream: { url: hub.relay.url, mode: edgeMode, flush, authorization, tags: ["PROXY_TYPE=RELAY"] },
  });
  const client = await registerClient(edge.plant);
  const data = '{"b":1.0,"a":"\\u003c"}';

  await client.report({ tags: ["site=7"], bundles: [{ items: [{ data }] }] });
  await until(() => server.bundles.length === 1);
  expect(server.reports[0].fullyChecksummed).toBe(true);
  expect(server.bundles[0]).toMatchObject({
    clientId: client.clientId,
    tags: ["site=7", "RELAYED_VIA=7:500", "PROXY_TYPE=RELAY", "RELAYED_VIA=500:9007199254740993"],
    items: [{ data }],
  });

  await hub.admin.removeClient({ id: "500" });
  await client.report();
  await until(() => server.bundles.length === 2);
  expect(server.bundles[1].tags).toContain("RELAYED_VIA=7:501");
});
