import { expect, it } from "vitest";
import {
  ADMIN_TOKEN,
  button,
  card,
  expectCount,
  expectText,
  openConsole,
  rowsOf,
  senderOf,
  tenantNamed,
} from "../../support/console.ts";
import { startRelay } from "../../support/relay.ts";
import { startUpstream } from "../../support/upstream.ts";

it("stays small with 10,000 tenants, and finds any one of them", async () => {
  const many = Array.from({ length: 10_000 }, (_, index) => tenantNamed(`site-${index}`));
  const remote_write = [{ name: "central", url: (await startUpstream()).url }];
  const relay = await startRelay({ config: { auth: { admin_token: ADMIN_TOKEN }, tenants: many, remote_write } });
  await senderOf(relay, "site-2718").importText({ body: 'up{n="1"} 1\nup{n="2"} 1\nup{n="3"} 1\n' });

  const page = await openConsole(relay);
  const sizes = [];
  page.on("response", (response) =>
    response.body().then(
      (body) => sizes.push(body.length),
      () => {},
    ),
  );
  await expectText(card(page, "Flow").getByRole("list", { name: "Tenants" })).toMatch(
    /^site-2718 .* 9,995 more tenants/,
  );
  expect(await page.locator("*").count()).toBeLessThan(1000);

  await page.getByRole("link", { name: "9,995 more tenants" }).click();
  await expectCount(rowsOf(page, "Tenants")).toBe(25);
  await button(page, "Next").click();
  await expectText(page.getByRole("navigation", { name: "Pages of tenants" })).toContain("Page 2");
  await page.getByLabel("Search").fill("2718");
  await expectText(rowsOf(page, "Tenants")).toMatch(/^site-2718 To central Sending \w+ ago [\d.]+ 3 0 0 \w+$/);

  await page.getByRole("link", { name: "site-2718" }).click();
  await page.getByRole("link", { name: "Metrics and labels" }).click();
  await expectText(card(page, "Top metrics")).toContain("up 3");
  await page.getByLabel("Tenant").fill("site-2999");
  await expectText(page.getByRole("main")).toContain("No series from site-2999 yet");
  expect(Math.max(...sizes)).toBeLessThan(100_000);
});
