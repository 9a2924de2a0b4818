import { expect, it } from "vitest";
import {
  ADMIN_TOKEN,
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

const relay = await startRelay({ config: { auth, tenants } });

const destinationAt = (name, { url }) => ({ name, url, queue_config: QUICK });
const destinationRow = (page, name) => rowsOf(page, "Destinations").filter({ hasText: name });

it("shows an outage with its backlog, its cause and its fix, and then the recovery", async () => {
  const [central, archive] = [await startUpstream(), await startUpstream(() => ({ status: 503, body: HOSTILE }))];
  const remote_write = [destinationAt("central", central), destinationAt("archive", archive)];
  await relay.restart({ config: { auth, tenants, remote_write } });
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

  const opened = page.context().waitForEvent("page");
  await card(page, "Faults").getByRole("link", { name: "Runbook" }).click();
  const runbook = await opened;
  await expectText(runbook.locator("div:has(> :target) + h3")).toBe("A backend is failing");
  await runbook.close();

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
  await relay.restart({ config: { auth, scrape, federate: { enabled: true } } });
  const page = await openConsole(relay);
  await expectText(card(page, "Faults")).toMatch(/"boiler".*500/);
  await expectCount(card(page, "Faults").locator(".notice")).toBe(1);
  await expectText(rowsOf(page, "Scrape jobs")).toContain("Down");

  exporter.answer = () => ({ status: 200, headers: { "content-type": "text/plain" }, body: "boiler_celsius 71\n" });
  await expectText(rowsOf(page, "Scrape jobs")).toContain("Up");
  await page.getByText("No faults").waitFor();
});
