import { expect, onTestFinished, test } from "vitest";
import { ADMINISTERED, adminOf, drained } from "../../scripts/bench/administered.ts";
import { startBucket } from "../../scripts/rig/bucket.ts";
import { startCluster } from "../../scripts/rig/cluster.ts";
import { until } from "../../scripts/rig/until.ts";
import { move } from "../support/backup.ts";
import { numberedSeries, QUICK, range } from "../support/channels.ts";
import { seriesAt, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

test("a relay moves into a cluster and out again while sites send, and delivers all once and in order", async () => {
  const upstream = await startUpstream();
  const remote_write = [
    { name: "central", url: upstream.url, queue_config: { ...QUICK, batch_send_deadline: "20ms" } },
  ];
  const config = { ...ADMINISTERED, tenant_label: "site", remote_write };
  const bucket = await startBucket();
  onTestFinished(bucket.kill);
  const instances = await startCluster(bucket, 2, { config });
  for (const instance of instances) onTestFinished(instance.kill);
  const [first, last] = await Promise.all([startRelay({ config }), startRelay({ config })]);
  const sites = [];
  for (const number of range(8))
    sites.push({ ...(await adminOf(first).addTenant({ name: `site-${number}` })), sent: 0 });
  await adminOf(first).pause({ destination: "central" });

  /** Each site repeats a request until it is acknowledged, and is pointed at the new relay once that is restored. */
  let [relays, isSending] = [[first], true];
  const sending = sites.map(async (site, index) => {
    while (isSending) {
      const { status } = await write(relays[index % relays.length], numberedSeries([site.sent + 1]), site);
      expect([204, 503]).toContain(status);
      if (status === 204) site.sent++;
      await new Promise((resolve) => setTimeout(resolve, 200));
    }
  });
  async function sendMore() {
    const before = sites.map(({ sent }) => sent);
    await until(() => sites.every(({ sent }, index) => sent >= before[index] + 3));
  }

  await sendMore();
  await move(first, instances[0]);
  relays = instances;
  await sendMore();
  await adminOf(instances[1]).resume({ destination: "central" });
  await sendMore();
  await move(instances[1], last);
  relays = [last];
  await sendMore();
  isSending = false;
  await Promise.all(sending);
  await adminOf(last).resume({ destination: "central" });
  await drained(adminOf(last));

  for (const { name, sent } of sites) {
    const series = seriesAt(upstream).filter(({ labels }) => labels.site === name);
    const ofOne = (values, at) => values.filter((value) => value % 7 === at);
    const values = series.flatMap(({ samples }) => samples.map(({ value }) => value));
    for (const at of range(7, 0)) expect(ofOne(values, at)).toEqual(ofOne(range(sent), at));
  }
});
