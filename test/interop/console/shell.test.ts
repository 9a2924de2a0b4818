import { describe, expect, it } from "vitest";
import { createClient } from "../../../src/client/index.ts";
import {
  ADMIN_TOKEN,
  button,
  card,
  clipboardOf,
  expectCount,
  expectText,
  openConsole,
  PHONE,
  refusalOf,
  senderOf,
  signIn,
  tenantNamed,
  tokenOf,
} from "../../support/console.ts";
import { HOMES, startRelay } from "../../support/relay.ts";
import { startUpstream } from "../../support/upstream.ts";

const PAGES = [
  "Overview",
  "Tenants",
  "Changes",
  "Destinations",
  "Dead letters",
  "Trace",
  "Relabel lab",
  "Cardinality",
  "Clients",
  "Staged reports",
];
const LONG_NAME = `plant-${"7".repeat(50)}`;

const upstream = await startUpstream();
const config = {
  auth: { admin_token: ADMIN_TOKEN },
  tenants: [tenantNamed(LONG_NAME)],
  remote_write: [{ name: "central", url: `${upstream.url}/${"long".repeat(30)}` }],
  suse: {},
};
const relay = await startRelay({ config });

const heading = (page) => page.getByRole("heading", { level: 1 });
const menuItem = (page, title) =>
  page.getByRole("navigation", { name: "Pages", exact: true }).getByRole("link", { name: title });

async function expectLoaded(page, title) {
  await expectText(heading(page)).toBe(title);
  await expectCount(page.getByRole("progressbar")).toBe(0);
  expect(await page.getByRole("alert").allInnerTexts()).toEqual([]);
}

describe.each(HOMES)("with no configuration, under %s", (home) => {
  it("opens without a token, says what to do first, and shows the first sample", async () => {
    const open = await startRelay({ home });
    const page = await openConsole(open, "", { token: "" });
    await button(card(page, "Nothing has arrived yet"), "Copy the command").click();
    await expect.poll(() => clipboardOf(page)).toContain(`${open.url}/api/v1/import/prometheus`);

    await expectText(page.locator(".empty pre")).toMatch(/^auth: admin_token_sha256: .* tenants: .* remote_write:/);

    for (const title of PAGES.toReversed()) {
      await menuItem(page, title).click();
      await expectLoaded(page, title);
    }
    await createClient({ url: open.url }).importText({ body: "hello_relay 1\n" });
    await expectCount(card(page, "Nothing has arrived yet")).toBe(0);
    await expectText(card(page, "Flow")).toMatch(/anonymous 0\.\d+\/s.*\/federate/);
    await page.close();
    await open.stop();
  });
});

describe("signing in", () => {
  it("refuses a tenant's token, takes the admin's, and keeps it for the tab until sign-out", async () => {
    const page = await openConsole(relay, "tenants", {
      token: tokenOf(LONG_NAME),
      expected: [refusalOf("/admin/whoami", 401)],
    });
    await expectText(page.getByRole("alert")).toContain("The token was not accepted");
    expect(await page.content()).not.toContain(LONG_NAME);

    await signIn(page, ADMIN_TOKEN);
    await expectLoaded(page, "Tenants");
    await page.reload();
    await expectLoaded(page, "Tenants");
    expect(page.url() + (await page.content())).not.toContain(ADMIN_TOKEN);
    expect(JSON.stringify(await page.context().storageState())).not.toContain(ADMIN_TOKEN);

    await button(page, "Sign out").click();
    await expectText(heading(page)).toBe("Sign in");
    expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  });

  it("says when the relay is gone, and asks again when it returns with another token", async () => {
    const own = await startRelay({ config });
    const page = await openConsole(own, "", { expected: [/net::ERR_/, refusalOf("/admin/", 401)] });
    await expectLoaded(page, "Overview");
    await own.kill();
    await expectText(page.getByRole("alert")).toMatch(/The relay does not answer.*What you see is \w+ old/);
    await expectCount(page.getByText("No faults")).toBe(0);

    await own.restart({ config: { ...config, auth: { admin_token: `${ADMIN_TOKEN}-2` } } });
    await expectText(page.getByRole("main")).toContain("The relay no longer accepts your token");
    await signIn(page, `${ADMIN_TOKEN}-2`);
    await expectLoaded(page, "Overview");
  });
});

it("says how old its data is while the relay hangs, and takes that back when it answers", async () => {
  const page = await openConsole(relay);
  await expectLoaded(page, "Overview");
  await page.clock.install();
  const held = [];
  await page.route("**/admin/status*", (route) => held.push(route));
  await expect.poll(() => held.length, { timeout: 30_000 }).toBe(1);
  await page.clock.fastForward("02:00");
  await expectText(page.getByRole("alert")).toMatch(/The relay does not answer.*What you see is 2m\w* old/);
  await held[0].continue();
  await page.unrouteAll();
  await expectCount(page.getByRole("alert")).toBe(0);
});

it("reaches every page by keyboard alone, and moves the focus to its content", async () => {
  const page = await openConsole(relay);
  await expectLoaded(page, "Overview");
  for (const title of PAGES.slice(1)) {
    const isFocused = () => menuItem(page, title).evaluate((link) => link.matches(":focus-visible"));
    for (let presses = 0; presses < 50 && !(await isFocused()); presses++) await page.keyboard.press("Shift+Tab");
    await page.keyboard.press("Enter");
    await expectLoaded(page, title);
    await expectCount(page.locator("main:focus")).toBe(1);
    expect(await page.title()).toBe(`${title} · Telemetry Relay`);
  }
});

it("follows the system's theme, unless one was chosen", async () => {
  const page = await openConsole(relay, "", { colorScheme: "dark" });
  const brightness = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  expect(await brightness()).toBeLessThan(50);
  await button(page, "Theme: system").click();
  await page.reload();
  await button(page, "Theme: light").waitFor();
  expect(await brightness()).toBeGreaterThan(200);
});

it("fits every page on a phone, long names and all", async () => {
  const sender = senderOf(relay, LONG_NAME);
  await sender.importText({ body: `${"long_".repeat(40)}total{${"key".repeat(40)}="1"} 1\n` });
  await sender.synthesize({
    systems: [{ id: "s".repeat(200), items: [{ type: "SLE-SERVER-Info", data: { version: 1 } }] }],
  });
  const page = await openConsole(relay, "", PHONE);
  for (const title of PAGES) {
    await button(page, "Menu").click();
    await menuItem(page, title).click();
    await expectLoaded(page, title);
    await expectCount(page.locator(".empty", { hasText: "Choose a tenant" })).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth), title).toBe(PHONE.viewport.width);
  }
  await page.goto(`${relay.url}/#/tenant?name=${LONG_NAME}`);
  await expectLoaded(page, LONG_NAME);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(PHONE.viewport.width);
});

it("keeps a large rate and its unit inside their cell on a phone", async () => {
  const body = Array.from({ length: 70_000 }, (_, n) => `busy{n="${n}"} 1\n`).join("");
  await senderOf(relay, LONG_NAME).importText({ body });
  const page = await openConsole(relay, "", PHONE);
  const received = page.locator(".stat-value", { hasText: "samples/s" }).first();
  await expectText(received).toMatch(/^\d\.\d+K samples\/s$/);
  expect(await received.evaluate((cell) => cell.scrollWidth - cell.clientWidth)).toBe(0);
});

it("says so when a link names no page", async () => {
  const page = await openConsole(relay, "gone");
  await expectText(page.getByRole("main")).toContain("There is no such page");
});
