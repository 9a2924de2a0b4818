import { expect, it } from "vitest";
import { range } from "../../support/channels.ts";
import {
  ADMIN_TOKEN,
  button,
  card,
  expectText,
  openConsole,
  rowsOf,
  tenantNamed,
  tokenOf,
} from "../../support/console.ts";
import { sampleOf, write } from "../../support/metrics.ts";
import { startRelay } from "../../support/relay.ts";
import { startUpstream } from "../../support/upstream.ts";

const { url } = await startUpstream();
const stream_aggregation = [
  { name: "per job", match: "jobs_total", interval: "1m", grace: "1h", without: ["pod"], outputs: ["total"] },
];
const relay = await startRelay({
  config: {
    auth: { admin_token: ADMIN_TOKEN },
    tenants: [tenantNamed("shop")],
    remote_write: [{ name: "central", url, stream_aggregation }],
  },
});
const series = ["requests_total", "jobs_total"].flatMap((name) =>
  range(12).map((n) => sampleOf(name, { pod: `api-${n % 6}`, code: n <= 6 ? "200" : "500" }, 1, Date.now())),
);
expect(await write(relay, series, { token: tokenOf("shop") })).toMatchObject({ status: 204 });

it("goes from a costly label to the aggregates that its rule would make", async () => {
  const page = await openConsole(relay, "cardinality?tenant=shop");
  await expectText(rowsOf(page, "Aggregation rules").first()).toContain("pod 12 2");
  await button(page, "Aggregation rule for pod").click();
  await button(page, "Try it in the lab").click();
  await expectText(card(page, "Result")).toMatch(/requests_total:1m_without_pod_total code="200" Rule 1, 6 inputs/);
});

it("shows a rule's figures, and traces a series into its aggregate", async () => {
  const page = await openConsole(relay, "destinations");
  await expectText(rowsOf(page, "Aggregation")).toContain("rule 1: per job 12 2 2 12 0");
  await page.goto(`${relay.url}/#/trace?tenant=shop&selector=jobs_total`);
  await expectText(card(page, "central").first()).toMatch(/takes it into jobs_total:1m_without_pod_total.*on disk/);
});
