import { expect, it } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { createClient } from "../../../src/client/index.ts";
import {
  ADMIN_TOKEN,
  adminOf,
  button,
  card,
  clipboardOf,
  downloadedBy,
  expectCount,
  expectText,
  HOSTILE,
  openConsole,
  refusalOf,
  rowsOf,
  senderOf,
  tenantNamed,
} from "../../support/console.ts";
import { startRelay } from "../../support/relay.ts";
import { startUpstream } from "../../support/upstream.ts";

const upstream = await startUpstream();
const overdue = { expect_data_every: "1s" };
const relay = await startRelay({
  config: {
    auth: { admin_token: ADMIN_TOKEN },
    tenants: [
      tenantNamed("site-1", { limits: { active_series: 1 } }),
      tenantNamed("site-10"),
      tenantNamed("garbled"),
      tenantNamed("mute-a", overdue),
      tenantNamed("mute-b", overdue),
    ],
    remote_write: [{ name: "central", url: upstream.url, queue_config: { batch_send_deadline: "10ms" } }],
  },
});
const admin = adminOf(relay);

const sendWith = (token) => createClient({ url: relay.url, token }).importText({ body: "up 1\n" });
const isRefused = (token) =>
  sendWith(token).then(
    () => false,
    ({ status }) => status === 401,
  );
const dialog = (page) => page.getByRole("dialog");
const heading = (page) => page.getByRole("heading", { level: 1 });

async function copyToken(page) {
  await button(dialog(page), "Copy the token").click();
  await expectText(dialog(page).getByRole("status")).toContain("Copied the token");
  return clipboardOf(page);
}

it("opens on the fleet, names the sites in trouble, and leads to each list and tenant", async () => {
  for (const name of ["site-10", "mute-a", "mute-b"]) await senderOf(relay, name).importText({ body: "up 1\n" });
  await expect(senderOf(relay, "garbled").write({ body: Buffer.from("up 1") })).rejects.toThrow();
  await expect(senderOf(relay, "site-1").importText({ body: "a 1\nb 1\n" })).rejects.toThrow("active series");
  const page = await openConsole(relay);
  await expectText(card(page, "Fleet")).toMatch(/All tenants 5 .*Silent 2 .*Refused 2 .*Behind 0/);
  const faults = card(page, "Faults");
  for (const more of await faults.getByRole("button", { name: /more fault/ }).all()) await more.click();
  await expectText(faults.getByRole("list", { name: "Tenants concerned" })).toContain("mute-a mute-b");
  await expectText(faults).toContain("garbled");

  await faults.locator(".notice", { hasText: "active_series" }).getByRole("link", { name: "Open tenant" }).click();
  await expectText(heading(page)).toBe("site-1");
  await expectText(rowsOf(page, "Refusals")).toContain("active_series");
  await expectCount(button(page, "Remove")).toBe(0);

  await page.goBack();
  await card(page, "Fleet").getByRole("link", { name: "Silent" }).click();
  await page.getByLabel("Order").selectOption("By name");
  await expectText(rowsOf(page, "Tenants").getByRole("link")).toBe("mute-a mute-b");
});

it("joins a tenant's traffic, queue, cardinality and trace on its page", async () => {
  const page = await openConsole(relay, "tenant?name=site-10");
  await expectText(page.getByRole("main")).toMatch(/Last seen \w+ ago .*Received 1 sample/);
  await expectText(rowsOf(page, "Queues")).toMatch(/^central /);
  await expectText(card(page, "Cardinality")).toContain("up 1");
  await page.getByLabel("Selector").fill("up");
  await page.keyboard.press("Enter");
  await expectText(page.locator("summary")).toMatch(/up .*central/);
});

it("adds, changes and removes a tenant, shows its token once, and records all of it", async () => {
  const page = await openConsole(relay, "tenants", { expected: [/status of 40[049] .*admin\/tenants/] });
  await button(page, "Add tenant").click();
  await page.getByLabel("Name", { exact: true }).fill("site-1");
  await page.keyboard.press("Enter");
  await expectText(dialog(page).getByRole("alert")).toContain("site-1");
  await page.getByLabel("Name", { exact: true }).fill("depot");
  await page.getByLabel("Most active series").fill("many");
  await page.keyboard.press("Enter");
  await expectText(dialog(page).getByRole("alert")).toContain("active_series");
  await page.getByLabel("Most active series").fill("500");
  await page.getByLabel("Labels to force").fill("region=north");
  await button(dialog(page), "Add").click();

  const token = await copyToken(page);
  await expectText(dialog(page).locator("pre").last()).toContain(`${relay.url}/api/v1/write`);
  await expectText(dialog(page).locator("pre").last()).toContain(token);
  await sendWith(token);
  await button(page, "Done").click();
  await expectText(card(page, "Settings")).toMatch(/region=north .*Active series At most 500/);
  expect(await page.evaluate(() => document.body.innerHTML + JSON.stringify(sessionStorage))).not.toContain(token);

  await button(page, "Change").click();
  await page.getByLabel("Most active series").fill("");
  await page.getByLabel("Expect data every").fill("10m");
  await button(page, "Save").click();
  await expectText(page.getByRole("main")).toMatch(/expected every 10m .*region=north .*Active series No limit/);

  await button(page, "Remove").click();
  await button(dialog(page), "Remove").click();
  await expectText(heading(page)).toBe("Tenants");
  await until(() => isRefused(token));
  await page.goto(`${relay.url}/#/changes?tenant=depot`);
  await expectText(rowsOf(page, "Changes")).toMatch(/^Remove tenant .*Change tenant .*10m.*Add tenant .*north/);
});

it("adds a token and revokes another, and then names the site that still uses it", async () => {
  const { token: old } = await admin.addToken({ tenant: "site-10", name: "old" });
  const page = await openConsole(relay, "tenant?name=site-10");
  await button(page, "Add token").click();
  await page.getByLabel("Name", { exact: true }).fill(HOSTILE);
  await page.getByLabel("Expires").selectOption("In a week");
  await button(dialog(page), "Add").click();
  const fresh = await copyToken(page);
  await button(page, "Done").click();
  await expectText(rowsOf(page, "Tokens")).toContain("<script>alert(1)</script>");
  const { expiresAt } = (await admin.readTenant({ name: "site-10" })).tokens[1];
  expect((expiresAt - Date.now()) / 86_400_000).toBeCloseTo(7);

  await button(page, "Revoke old").click();
  await button(dialog(page), "Revoke").click();
  await expectText(rowsOf(page, "Tokens").first()).toContain("Revoked");
  await sendWith(fresh);
  await until(() => isRefused(old));
  await expectText(card(page, "Faults")).toMatch(/site-10.*revoked|revoked.*site-10/);
});

it("adds the sites of a CSV, saves their tokens, and names the rows that it could not add", async () => {
  const page = await openConsole(relay, "tenants", { expected: [refusalOf("/admin/tenants", 409)] });
  const choose = (text) =>
    page
      .getByLabel("CSV file", { exact: true })
      .setInputFiles({ name: "sites.csv", mimeType: "text/csv", buffer: Buffer.from(text) });
  await button(page, "Add from CSV").click();
  await choose("name\nshop-1\nshop-1\n");
  await expectText(dialog(page).getByRole("alert")).toContain("shop-1");

  await choose("\ufeffname;labels.town\r\nshop-1;Köln\r\nsite-1;Ulm\r\nshop-2;\r\n");
  const saved = String(await downloadedBy(page, button(page, "Add 3 tenants")));
  await expectText(dialog(page)).toMatch(/Added 2 of 3 tenants.*1 row could not be added site-1: /);
  const rows = saved
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  expect(rows.map(([name]) => name)).toEqual(["name", "shop-1", "shop-2"]);
  await sendWith(rows[1][1]);
  expect((await admin.readTenant({ name: "shop-1" })).labels).toEqual({ town: "Köln" });
  await button(page, "Done").click();
  await expectText(rowsOf(page, "Tenants")).toContain("shop-2");
});
