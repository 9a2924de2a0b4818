import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startBucket } from "../../scripts/rig/bucket.ts";
import { startCluster } from "../../scripts/rig/cluster.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { startSenders } from "../support/load.ts";
import { scratchFolder } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

const [ADMIN, TOKEN] = ["the-token-of-the-admin", "the-token-of-the-site"];

test("the instances of a cluster take a replaced secret under load, and refuse no request", async () => {
  const bucket = await startBucket();
  onTestFinished(bucket.kill);
  const upstream = await startUpstream();
  const bearer_token_file = join(scratchFolder(), "token");
  writeFileSync(bearer_token_file, "the-old-secret");
  const config = {
    auth: { admin_token: ADMIN },
    tenants: [{ name: "site", token: TOKEN }],
    remote_write: [{ url: `${upstream.url}/write`, bearer_token_file }],
  };
  const instances = await startCluster(bucket, 2, { config });
  for (const instance of instances) onTestFinished(instance.kill);
  const senders = instances.map(({ url }) => startSenders({ url, token: TOKEN, count: 4 }));
  await until(() => upstream.accepted().length > 0 && senders.every(({ sent }) => sent() > 20));

  writeFileSync(bearer_token_file, "the-new-secret");
  await until(() => instances.every(({ output }) => output().includes("Reloaded")), { timeoutMs: 120_000 });
  await until(() => upstream.accepted().at(-1).headers.authorization === "Bearer the-new-secret");
  const outcomes = await Promise.all(senders.map(({ finish }) => finish()));
  expect(outcomes).toEqual(senders.map(({ sent }) => ({ 204: sent() })));

  const admin = createClient({ url: instances[0].url, token: ADMIN });
  const total = senders[0].sent() + senders[1].sent();
  await until(async () => (await admin.status()).destinations[0].counters.delivered >= total);
});
