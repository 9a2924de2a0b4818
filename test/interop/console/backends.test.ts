import { expect, onTestFinished, test } from "vitest";
import { startPrometheus } from "../../../scripts/rig/prometheus.ts";
import { until } from "../../../scripts/rig/until.ts";
import { numberedSeries, range } from "../../support/channels.ts";
import { ADMIN_TOKEN, button, card, expectText, openConsole, rowsOf } from "../../support/console.ts";
import { V2_MESSAGE, write } from "../../support/metrics.ts";
import { startRelay } from "../../support/relay.ts";
import { startUpstream } from "../../support/upstream.ts";

test("a Prometheus that knows neither zstd nor 2.0 is one backend and the other's standby, and the console shows both", async () => {
  const prometheus = await startPrometheus();
  onTestFinished(() => prometheus.stop());
  const down = await startUpstream(() => ({ status: 503, body: "in maintenance" }));
  const central = {
    ...{ name: "central", compression: "zstd", protobuf_message: V2_MESSAGE },
    backends: [
      { name: "a", url: prometheus.writeUrl },
      { name: "b", url: `${down.url}/write` },
    ],
    standby: { url: prometheus.writeUrl, after: "1s" },
  };
  const relay = await startRelay({
    config: { auth: { anonymous: true, admin_token: ADMIN_TOKEN }, remote_write: [central] },
  });
  await write(relay, numberedSeries(range(100), { series: 50 }));
  await until(async () => (await prometheus.query("sum(count_over_time(numbered[1h]))"))[0].value[1] === "100");

  const page = await openConsole(relay, "destinations");
  const rows = rowsOf(card(page, "Backends"), "Destinations");
  await expectText(rows.nth(1)).toContain("central::b Staged to its standby");
  expect(await rows.nth(0).innerText()).not.toContain("standby");
  await button(page, "Pause central::a").click();
  await expectText(rows.nth(0)).toContain("Paused");
  await page.getByRole("link", { name: "central::b" }).click();
  await expectText(card(page, "central::b")).toContain("In use");
  await expectText(rowsOf(page, "Queues")).toContain("anonymous");
});
