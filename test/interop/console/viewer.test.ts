import { beforeAll, expect, it } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import {
  ADMIN_TOKEN,
  adminOf,
  button,
  expectCount,
  expectText,
  openConsole,
  refusalOf,
  rowsOf,
  senderOf,
  tenantNamed,
} from "../../support/console.ts";
import { startRelay } from "../../support/relay.ts";
import { startUpstream } from "../../support/upstream.ts";

const STAFF = { name: "staff", token: "token-of-the-staff-of-one-site", tenants: ["ours"] };
const AUDITOR = { name: "auditor", token: "token-of-the-auditor-of-all-sites" };
const CHANGES = /^(Add|Change|Discard|Flush|Move|Pause|Remove|Replay|Restore|Resume|Revoke|Skip the)\b/;

const upstream = await startUpstream(() => ({ status: 500 }));
const relay = await startRelay({
  config: {
    auth: { admin_token: ADMIN_TOKEN, viewers: [STAFF, AUDITOR] },
    tenants: [tenantNamed("ours"), tenantNamed("theirs")],
    remote_write: [{ name: "central", url: upstream.url, queue_config: { batch_send_deadline: "10ms" } }],
    suse: {},
  },
});

// Each tenant gets a dead letter, a backlog, a token, a client and a report, so that every button has a row to be in.
beforeAll(async () => {
  const admin = adminOf(relay);
  for (const tenant of ["ours", "theirs"]) {
    const sender = senderOf(relay, tenant);
    await sender.importText({ body: "up 1\n" });
    await until(() => admin.skipBacklog({ destination: "central", tenant }));
    await sender.importText({ body: "up 2\n" });
    await sender.synthesize({ systems: [{ id: "till", items: [{ type: "SLE-SERVER-Info", data: { version: 1 } }] }] });
    await admin.addToken({ tenant });
  }
});

// Any request that the relay refuses is a console error, and so fails the test.
it.each([STAFF, AUDITOR])("shows $name every page in the menu, with nothing that would be refused", async (viewer) => {
  const page = await openConsole(relay, "", { token: viewer.token });
  await page.getByText(`Read only, as ${viewer.name}`).waitFor();
  async function expectReadOnly() {
    await expectCount(page.getByRole("progressbar")).toBe(0);
    expect(await page.getByRole("alert").allInnerTexts()).toEqual([]);
    expect(await page.getByRole("button", { name: CHANGES }).count(), page.url()).toBe(0);
    if (viewer.tenants) expect(await page.content(), page.url()).not.toContain("theirs");
  }
  for (const item of await page.getByRole("navigation", { name: "Pages", exact: true }).getByRole("link").all()) {
    await item.click();
    await expect.poll(() => item.getAttribute("aria-current")).toBe("page");
    await expectReadOnly();
  }

  await page.goto(`${relay.url}/#/tenant?name=ours&selector=up`);
  await expectCount(rowsOf(page, "Tokens")).toBe(1);
  await expectReadOnly();
  await page.goto(`${relay.url}/#/dead-letters`);
  await expectCount(rowsOf(page, "Dead letters")).toBe(viewer.tenants ? 1 : 2);
  await button(page, "Read").first().click();
  await button(page, "Download").waitFor();
  await expectReadOnly();
});

it("tells one site's staff that a link to another site, or to an admin's page, is not for them", async () => {
  const expected = [refusalOf("/admin/tenants/theirs", "40[34]")];
  const page = await openConsole(relay, "tenant?name=theirs", { token: STAFF.token, expected });
  await expectText(page.getByRole("alert")).toContain("This tenant could not be read");
  await page.goto(`${relay.url}/#/changes`);
  await expectText(page.getByRole("main")).toContain("Your token does not open this page");
});
