import { afterAll, expect, it } from "vitest";
import { buildReport } from "../../../scripts/rig/suse-report.ts";
import { startSuseServer } from "../../../scripts/rig/suse-server.ts";
import { verifyReport } from "../../../scripts/rig/suse-verifier.ts";
import { until } from "../../../scripts/rig/until.ts";
import {
  ADMIN_TOKEN,
  adminOf,
  button,
  downloadedBy,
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

const server = await startSuseServer();
afterAll(() => server.stop());

const relay = await startRelay({
  config: {
    auth: { admin_token: ADMIN_TOKEN },
    tenants: [tenantNamed("plant-7"), tenantNamed("shop")],
    suse: { upstream: { url: server.url, flush: { interval: "1h" } } },
  },
});

const system = (id) => ({ id, items: [{ type: "SLE-SERVER-Info", data: { version: 1 } }] });
const PAYLOAD = '{"version":1,"serial":9007199254740993}';

it("searches, reads, exports and flushes staged reports", async () => {
  const sender = senderOf(relay, "plant-7");
  await sender.report({ body: buildReport({ bundles: [{ items: [{ type: "DEMO-BOILER-Info", data: PAYLOAD }] }] }) });
  await sender.report({ body: buildReport() });
  const page = await openConsole(relay, "reports");
  await expectCount(rowsOf(page, "Staged reports")).toBe(2);
  await page.getByLabel("Search").fill("BOILER");
  await expectCount(rowsOf(page, "Staged reports")).toBe(1);

  await button(page, "Read").click();
  const drawer = page.getByRole("dialog", { name: "Staged report" });
  await expectText(drawer).toContain('"serial": 9007199254740993');
  const exported = String(await downloadedBy(page, button(drawer, "Export")));
  expect(exported).toContain(PAYLOAD);
  expect(verifyReport(exported).bundles).toHaveLength(1);
  await page.keyboard.press("Escape");

  await button(page, "Flush now").click();
  await expectText(page.getByRole("dialog")).toMatch(/Flush 2 bundles\? A flush does not follow the search/);
  await button(page, "Cancel").click();
  expect(server.bundles).toHaveLength(0);
  await page.getByLabel("Search").fill("");
  await button(page, "Flush now").click();
  await until(() => server.bundles.length === 2);
  await expectText(page.getByRole("main")).toMatch(/No report is waiting .* 2 bundles went upstream/);
});

it("searches and exports clients, shows their names as text, and leads to their reports", async () => {
  await senderOf(relay, "shop").synthesize({ systems: [system("till-1"), system("till-2"), system(HOSTILE)] });
  const page = await openConsole(relay, "clients");
  await expectText(rowsOf(page, "Clients")).toContain(HOSTILE_AS_SHOWN);
  await page.getByLabel("Search").fill("till");
  await expectCount(rowsOf(page, "Clients")).toBe(2);
  const exported = JSON.parse(await downloadedBy(page, button(page, "Export")));
  expect(exported.map(({ name }) => name).sort()).toEqual(["till-1", "till-2"]);

  await rowsOf(page, "Clients").filter({ hasText: "till-2" }).getByRole("link", { name: "Reports" }).click();
  await expectCount(rowsOf(page, "Staged reports")).toBe(1);
  await expectText(rowsOf(page, "Staged reports")).toContain(exported.find(({ name }) => name === "till-2").clientId);
});

it("revokes a client, whose reports are then refused, and restores it", async () => {
  const clientId = "0c0ffee0-1111-4222-8333-555555555555";
  const report = () => senderOf(relay, "plant-7").report({ body: buildReport({ clientId }) });
  await report();
  const [{ id }] = (await adminOf(relay).listClients({ search: clientId })).items;
  const page = await openConsole(relay, `clients?search=${clientId}`);

  await button(page, `Revoke client ${id}`).click();
  await button(page.getByRole("dialog"), "Revoke").click();
  await expectText(rowsOf(page, "Clients")).toContain("Revoked");
  const refusal = await until(
    () =>
      report().then(
        () => undefined,
        (error) => error,
      ),
    { timeoutMs: 90_000, intervalMs: 250 },
  );
  expect(refusal.message).toContain("revoked");

  await button(page, `Restore client ${id}`).click();
  await expectText(rowsOf(page, "Clients")).toContain("Active");
  await until(report, { timeoutMs: 90_000, intervalMs: 250 });
});
