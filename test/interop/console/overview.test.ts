import { expect, it } from "vitest";
import {
  ADMIN_TOKEN,
  button,
  card,
  expectCount,
  expectText,
  HOSTILE,
  HOSTILE_AS_SHOWN,
  openConsole,
  rowsOf,
  senderOf,
  tenantNamed,
} from "../../support/console.ts";
import { startRelay } from "../../support/relay.ts";
import { accepting, startUpstream } from "../../support/upstream.ts";

const auth = { admin_token: ADMIN_TOKEN };
const tenants = [tenantNamed("plant-7")];
const QUICK = { batch_send_deadline: "10ms", max_backoff: "300ms" };
const THREE_SAMPLES = { body: 'up{n="1"} 1\nup{n="2"} 1\nup{n="3"} 1\n' };

const destinationAt = (name, { url }) => ({ name, url, queue_config: QUICK });
const destinationRow = (page, name) => rowsOf(page, "Destinations").filter({ hasText: name });

it("shows an outage with its backlog, its cause and its fix, and then the recovery", async () => {
  const [central, archive] = [await startUpstream(), await startUpstream(() => ({ status: 503, body: HOSTILE }))];
  const remote_write = [destinationAt("central", central), destinationAt("archive", archive)];
  const relay = await startRelay({ config: { auth, tenants, remote_write } });
  const page = await openConsole(relay);
  await page.getByText("No faults").waitFor();

  await senderOf(relay, "plant-7").importText(THREE_SAMPLES);
  await expectText(card(page, "Faults")).toMatch(/archive.*503/);
  await expectText(card(page, "Faults").locator(".notice-text p")).toMatch(/\w+ \w+ \w+/);
  await expectText(destinationRow(page, "archive")).toMatch(/Retrying 0\/s 3 samples \w+s never/);
  await expectText(destinationRow(page, "central")).toMatch(/0\.\d+\/s 0 samples none \w+s ago/);
  await expectText(card(page, "Flow")).toMatch(/plant-7 .*archive 0\/s Retrying · 3 waiting/);
  await expectText(card(page, "Backlog")).toContain("central 0 archive 3");

  const chart = page.getByRole("slider", { name: "Backlog" });
  await chart.press("Home");
  await expect.poll(() => chart.getAttribute("aria-valuetext")).toContain("central 0, archive 0");

  await card(page, "Faults").getByRole("link", { name: "Open destination" }).click();
  await expectText(rowsOf(page, "Queues")).toContain(HOSTILE_AS_SHOWN.slice(0, 54));
  await expectText(card(page, "Accounting")).toContain("Delivered 0 0% Waiting 3 100%");

  archive.answer = accepting;
  await expectText(card(page, "Accounting")).toContain("Delivered 3 100% Waiting 0 0%");
  await page.goBack();
  await page.getByText("No faults").waitFor();
});

it("shows a failing scrape as a fault until the target answers", async () => {
  const exporter = await startUpstream(() => ({ status: 500 }));
  const scrape = [{ name: "boiler", url: `${exporter.url}/metrics`, interval: "1s" }];
  const page = await openConsole(await startRelay({ config: { auth, scrape, federate: { enabled: true } } }));
  await expectText(card(page, "Faults")).toMatch(/"boiler".*500/);
  await expectCount(card(page, "Faults").locator(".notice")).toBe(1);
  await expectText(rowsOf(page, "Scrape jobs")).toContain("Down");

  exporter.answer = () => ({ status: 200, headers: { "content-type": "text/plain" }, body: "boiler_celsius 71\n" });
  await expectText(rowsOf(page, "Scrape jobs")).toContain("Up");
  await page.getByText("No faults").waitFor();
});

it("shows a tenant at its limit as a fault, and leads to what was refused", async () => {
  const limited = [tenantNamed("plant-7", { limits: { active_series: 1 } })];
  const relay = await startRelay({ config: { auth, tenants: limited, federate: { enabled: true } } });
  const page = await openConsole(relay);
  await page.getByText("No faults").waitFor();
  await expect(senderOf(relay, "plant-7").importText(THREE_SAMPLES)).rejects.toThrow("active series");
  await expectText(card(page, "Faults")).toMatch(/plant-7.*active_series/);
  await card(page, "Faults").getByRole("link", { name: "Open tenant" }).click();
  await expectText(rowsOf(page, "Tenants")).toContain("active_series: 2");
});

it("stays small with 3,000 tenants, and finds any one of them", async () => {
  const many = Array.from({ length: 3000 }, (_, index) => tenantNamed(`site-${index}`));
  const remote_write = [destinationAt("central", await startUpstream())];
  const relay = await startRelay({ config: { auth, tenants: many, remote_write } });
  await senderOf(relay, "site-2718").importText(THREE_SAMPLES);

  const page = await openConsole(relay);
  const sizes = [];
  page.on("response", (response) =>
    response.body().then(
      (body) => sizes.push(body.length),
      () => {},
    ),
  );
  await expectText(card(page, "Flow").getByRole("list", { name: "Tenants" })).toMatch(
    /^site-2718 .* 2,995 more tenants/,
  );
  expect(await page.locator("*").count()).toBeLessThan(1000);

  await page.getByRole("link", { name: "2,995 more tenants" }).click();
  await expectCount(rowsOf(page, "Tenants")).toBe(25);
  await button(page, "Next").click();
  await expectText(page.getByRole("navigation", { name: "Pages of tenants" })).toContain("Page 2");
  await page.getByLabel("Search").fill("2718");
  await expectText(rowsOf(page, "Tenants")).toMatch(/^site-2718 To central [\d.]+ 3 0 0 Trace Cardinality$/);

  await page.getByRole("link", { name: "Cardinality of site-2718" }).click();
  await expectText(card(page, "Top metrics")).toContain("up 3");
  await page.getByLabel("Tenant").fill("site-2999");
  await expectText(page.getByRole("main")).toContain("No series from site-2999 yet");
  expect(Math.max(...sizes)).toBeLessThan(100_000);
});
