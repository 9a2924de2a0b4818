import { uncompressSync } from "snappy";
import { beforeEach, expect, it } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { everyStep } from "../../../src/client/index.ts";
import {
  ADMIN_TOKEN,
  adminOf,
  button,
  card,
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
import { accepting, startUpstream } from "../../support/upstream.ts";

const upstream = await startUpstream();
const relay = await startRelay({
  config: {
    auth: { admin_token: ADMIN_TOKEN },
    tenants: [tenantNamed("plant-7"), tenantNamed("plant-9")],
    remote_write: [{ name: "central", url: upstream.url, queue_config: { batch_send_deadline: "10ms" } }],
  },
});
const admin = adminOf(relay);

const letters = async () => (await admin.listDeadLetters()).items;
const delivered = (text) => upstream.accepted().filter(({ body }) => uncompressSync(body).includes(text));

async function makeLetter(tenant, line, reason) {
  const before = (await letters()).length;
  // A backend that refused an empty request too would have its data held.
  upstream.answer = ({ body }) => (uncompressSync(body).length > 0 ? { status: 400, body: reason } : accepting());
  await senderOf(relay, tenant).importText({ body: `${line}\n` });
  await until(async () => (await letters()).length > before);
  upstream.answer = accepting;
}

beforeEach(async () => {
  await everyStep((cursor) => admin.discardDeadLetters({ all: true, cursor }));
});

it("leads from the fault to the dead letter, shows its content as text, and replays it", async () => {
  await makeLetter("plant-7", `replayed_total{note="${HOSTILE}"} 42`, "<b>out of order</b>");
  const page = await openConsole(relay);
  await page.getByRole("link", { name: "Read dead letters" }).click();
  await expectText(rowsOf(page, "Dead letters")).toMatch(/400 .*<b>out of order<\/b> plant-7 central 1 sample/);

  await button(page, "Read").click();
  const drawer = page.getByRole("dialog", { name: "Dead letter" });
  await expectText(drawer).toContain(`replayed_total note="${HOSTILE_AS_SHOWN}" 42 at`);
  expect(await page.locator("main :is(script, img, b)").count()).toBe(0);
  expect(uncompressSync(await downloadedBy(page, button(drawer, "Download"))).includes(HOSTILE)).toBe(true);

  await button(drawer, "Replay").click();
  await expectText(page.getByRole("status")).toContain("Queued 1 sample for central");
  await expectCount(rowsOf(page, "Dead letters")).toBe(0);
  await until(() => delivered(HOSTILE).length === 1);
});

it("replays one dead letter on a double click, although the next row has moved under the pointer", async () => {
  await makeLetter("plant-7", "clicked_total 1", "too old");
  await makeLetter("plant-7", "below_total 1", "too old");
  const page = await openConsole(relay, "dead-letters");
  await expectCount(rowsOf(page, "Dead letters")).toBe(2);
  await button(page, "Replay").first().click();
  await expectCount(rowsOf(page, "Dead letters")).toBe(1);
  const replays = [];
  page.on("request", (request) => request.method() === "POST" && replays.push(request.url()));
  await button(page, "Replay").hover();
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  await page.waitForResponse(/dead-letters\?/);
  expect(replays).toEqual([]);
  expect(await letters()).toHaveLength(1);
});

it("discards only once that is confirmed, and gives the focus back on Escape", async () => {
  await makeLetter("plant-7", "discarded_total 1", "too old");
  const page = await openConsole(relay, "dead-letters");
  await button(page, "Discard").press("Enter");
  await expectText(page.getByRole("dialog")).toContain("1 sample from plant-7 will never reach central");
  await page.keyboard.press("Escape");
  await expectCount(button(page, "Discard").and(page.locator(":focus"))).toBe(1);
  await expectCount(page.getByRole("dialog")).toBe(0);
  expect(await letters()).toHaveLength(1);

  await page.keyboard.press("Enter");
  await button(page.getByRole("dialog"), "Discard").click();
  await expectText(page.getByRole("main")).toContain("No dead letters");
  expect(await letters()).toEqual([]);
  expect(delivered("discarded_total")).toEqual([]);
});

it("replays or discards all that the filters show, and no more", async () => {
  await makeLetter("plant-7", "first_total 1", "series limit");
  await makeLetter("plant-7", "second_total 1", "too old");
  await makeLetter("plant-9", "third_total 1", "too old");
  const page = await openConsole(relay, "dead-letters");
  await expectCount(rowsOf(page, "Dead letters")).toBe(3);

  await page.getByLabel("Reason").fill("limit");
  await button(page, "Replay all").click();
  await button(page.getByRole("dialog"), "Replay all").click();
  await until(() => delivered("first_total").length === 1);

  await page.getByLabel("Reason").fill("");
  await page.getByLabel("Tenant").selectOption("plant-9");
  await button(page, "Discard all").click();
  await expectText(page.getByRole("dialog")).toContain("Discard 1 dead letter?");
  await button(page.getByRole("dialog"), "Discard all").click();
  await expectText(page.getByRole("status")).toContain("Discarded 1 dead letter.");
  expect(await letters()).toMatchObject([{ tenant: "plant-7", reason: expect.stringContaining("too old") }]);
});

it("holds a paused destination's data until it is resumed", async () => {
  const page = await openConsole(relay, "dead-letters");
  await button(page, "Pause central").click();
  await expectText(card(page, "By destination")).toContain("Paused");
  await senderOf(relay, "plant-7").importText({ body: "held_total 1\n" });
  await expectText(card(page, "By destination")).toContain("Paused 0 samples 1 sample");
  expect(delivered("held_total")).toEqual([]);

  await button(page, "Resume central").click();
  await until(() => delivered("held_total").length === 1);
});
