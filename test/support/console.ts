import type { Browser } from "playwright-core";
import { afterAll, expect, onTestFinished } from "vitest";
import { startChromium } from "../../scripts/rig/chromium.ts";
import { createClient } from "../../src/client/index.ts";

export const ADMIN_TOKEN = "admin-token-for-the-console-journeys";
export const PHONE = { viewport: { width: 360, height: 740 } };

/** Markup that would run, and escapes that would recolour a terminal or reverse the text after them. */
export const HOSTILE = `<script>alert(1)</script><img src=x onerror=alert(2)>\u001b[31m\u202e`;
export const HOSTILE_AS_SHOWN = "<script>alert(1)</script><img src=x onerror=alert(2)>\\u001b[31m\\u202e";

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

export const tokenOf = (tenant) => `token-of-the-tenant-${tenant}`;
export const tenantNamed = (name, settings = {}) => ({ name, token: tokenOf(name), ...settings });
export const senderOf = (relay, tenant) => createClient({ url: relay.url, token: tokenOf(tenant) });
export const adminOf = (relay) => createClient({ url: relay.url, token: ADMIN_TOKEN });

/**
 * The console at `fragment` in a fresh profile, signed in unless `token` is "". The test fails if the page reports an
 * error that `expected` does not match, breaks its content security policy, opens an alert or asks another origin.
 */
export async function openConsole(relay, fragment = "", { token = ADMIN_TOKEN, expected = [], ...profile } = {}) {
  browser ??= startChromium();
  const permissions = ["clipboard-read", "clipboard-write"];
  const context = await (await browser).newContext({ permissions, reducedMotion: "reduce", ...profile });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const problems = await watch(page, new URL(relay.url).origin);
  onTestFinished(async () => {
    await context.close();
    expect(problems.filter((problem) => !expected.some((pattern) => pattern.test(problem)))).toEqual([]);
  });
  await page.goto(`${relay.url}/#/${fragment}`);
  if (token) await signIn(page, token);
  return page;
}

async function watch(page, origin) {
  const problems = [];
  page.on("console", (message) => {
    if (["error", "warning"].includes(message.type())) problems.push(`${message.text()} ${message.location().url}`);
  });
  page.on("pageerror", (error) => problems.push(`uncaught: ${error.stack}`));
  page.on("request", (request) => {
    if (new URL(request.url()).origin !== origin) problems.push(`asked another origin: ${request.url()}`);
  });
  page.on("dialog", (dialog) => {
    problems.push(`a script ran: ${dialog.message()}`);
    return dialog.dismiss();
  });
  await page.addInitScript(() =>
    addEventListener("securitypolicyviolation", (event) => console.error(`violates ${event.violatedDirective}`)),
  );
  return problems;
}

export async function signIn(page, token) {
  await page.getByLabel("Admin or viewer token").fill(token);
  await page.keyboard.press("Enter");
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const card = (page, name) => page.getByRole("region", { name, exact: true });
export const rowsOf = (page, table) => page.getByRole("table", { name: table, exact: true }).locator("tbody tr");

const PATIENCE = { timeout: 60_000, interval: 100 };

/** As `expect` on an element's text, retried until it holds. */
export const expectText = (locator) =>
  expect.poll(async () => (await locator.allInnerTexts()).join("\n").replace(/\s+/g, " "), PATIENCE);
export const expectCount = (locator) => expect.poll(() => locator.count(), PATIENCE);

export async function downloadedBy(page, control) {
  const [download] = await Promise.all([page.waitForEvent("download"), control.click()]);
  return Buffer.concat(await (await download.createReadStream()).toArray());
}

export const clipboardOf = (page) => page.evaluate(() => navigator.clipboard.readText());

/** The browser logs every refused request, also one that the journey provokes and the page handles. */
export const refusalOf = (path, status) => new RegExp(`status of ${status} .*${path}`);
