import { expect, test } from "vitest";
import { startChannels } from "../support/channels.ts";

test("/metrics and status show the queues when the Ledger fails", async () => {
  const { admin, channels } = await startChannels({
    samples: { site: {} },
    home: "miniflare",
    withoutBindings: ["LEDGER"],
  });
  channels.site.outage();
  await channels.site.send([1, 2, 3]);
  await channels.site.until((queue) => queue?.counters.waiting === 3);

  expect(await admin.metrics()).toContain('telemetry_relay_samples_waiting{destination="site",tenant="site"} 3\n');
  expect((await admin.status()).faults).toContainEqual(expect.objectContaining({ kind: "ledger_unreachable" }));
});
