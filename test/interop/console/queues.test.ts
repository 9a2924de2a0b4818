import { uncompressSync } from "snappy";
import { expect, it } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import {
  ADMIN_TOKEN,
  adminOf,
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
import { accepting, startUpstream } from "../../support/upstream.ts";

const upstream = await startUpstream();
const queue_config = { batch_send_deadline: "10ms", max_backoff: "300ms" };
const configWith = (...names) => ({
  auth: { admin_token: ADMIN_TOKEN },
  tenants: [tenantNamed("plant-7"), tenantNamed("plant-9")],
  remote_write: names.map((name) => ({ name, url: `${upstream.url}/${name}`, queue_config })),
});
const relay = await startRelay({ config: configWith("central") });
const admin = adminOf(relay);

const send = (tenant, name) => senderOf(relay, tenant).importText({ body: `${name} 1\n` });
const holds = ({ body }, name) => body.length > 1 && uncompressSync(body).includes(name);
const isDelivered = (name) => upstream.accepted().some((request) => holds(request, name));
const countersOf = async (name) => (await admin.status()).destinations.find((each) => each.name === name).counters;
const queueOf = (page, tenant) => rowsOf(page, "Queues").filter({ hasText: tenant });
const answer = (page, verb) => button(page.getByRole("dialog"), verb).click();

it("pauses, discards and resumes one tenant's queue while the other flows", async () => {
  await send("plant-7", "before");
  await until(() => isDelivered("before"));
  const page = await openConsole(relay, "destinations");
  await button(page, "Pause the queue of plant-7 for central").click();
  await expectText(queueOf(page, "plant-7")).toContain("Paused");
  await send("plant-7", "leaked");
  await send("plant-9", "neighbour");
  await until(() => isDelivered("neighbour"));

  await button(page, "Discard the queue of plant-7 for central").click();
  await expectText(page.getByRole("dialog")).toContain("Discard 1 sample?");
  await answer(page, "Discard");
  await expectText(card(page, "Accounting")).toContain("Discarded 1");
  await button(page, "Resume the queue of plant-7 for central").click();
  await send("plant-7", "after");
  await until(() => isDelivered("after"));
  expect(isDelivered("leaked")).toBe(false);
});

it("skips a request that always gets 500, and the queue goes on", async () => {
  upstream.answer = (request) => (holds(request, "poison") ? { status: 500, body: "panic" } : accepting());
  await send("plant-7", "poison");
  const page = await openConsole(relay, "destinations");
  await expectText(queueOf(page, "plant-7")).toContain("panic Retrying");
  await send("plant-7", "behind_it");
  await button(page, "Skip the oldest request in the queue of plant-7 for central").click();
  await answer(page, "Skip");
  await until(() => isDelivered("behind_it"));
  await queueOf(page, "plant-7").getByRole("link", { name: "1", exact: true }).click();
  await expectText(rowsOf(page, "Dead letters")).toContain("skipped by an operator");
});

it("shows partly refused requests, and replays them in bulk only when they are chosen", async () => {
  upstream.answer = () => ({ status: 400, body: "too old (err-mimir-sample-timestamp-too-old)" });
  await send("plant-9", "partly");
  const page = await openConsole(relay, "destinations");
  await expectText(card(page, "Accounting")).toContain("Of those delivered, 1 is unconfirmed");
  await expectText(queueOf(page, "plant-9")).toContain("1 unconfirmed");
  upstream.answer = accepting;

  await page.getByRole("link", { name: "Dead letters", exact: true }).click();
  await expectCount(rowsOf(page, "Dead letters")).toBe(2);
  await button(page, "Replay all").click();
  await expectText(page.getByRole("dialog")).toMatch(/Replay 1 dead letter\?.*Partly refused requests are left out/);
  await answer(page, "Replay all");
  await until(() => isDelivered("poison"));
  await expectText(rowsOf(page, "Dead letters")).toMatch(/^400 Partly refused too old .* Replay$/);
  expect(isDelivered("partly")).toBe(false);

  await page.getByLabel("Kind").selectOption("Partly refused");
  await button(page, "Replay all").click();
  await expectText(page.getByRole("dialog")).toContain("Replay 1 partly refused request?");
  await answer(page, "Replay all");
  await until(() => isDelivered("partly"));
});

it("moves a removed destination's backlog, and draws only what is delivered after that", async () => {
  upstream.answer = () => ({ status: 503 });
  await send("plant-7", "stranded");
  await relay.restart({ config: configWith("heir") });
  upstream.answer = accepting;
  await admin.pause({ destination: "heir" });

  const page = await openConsole(relay, "destinations?name=central");
  await expectText(card(page, "Backlog left behind")).toContain("1 sample");
  await button(page, "Move backlog").click();
  await answer(page, "Move");
  await expectText(card(page, "heir")).toContain("Paused");
  const rates = async () => (await admin.history()).destinations.find(({ name }) => name === "heir").live;
  expect((await countersOf("heir")).delivered).toBeGreaterThan(0);
  expect(await rates()).toMatchObject({ accepted: 0, delivered: 0 });

  await button(page, "Resume heir").click();
  await until(async () => (await countersOf("heir")).waiting === 0);
  expect(isDelivered("stranded")).toBe(true);
  // One sample, over the 60 to 75 seconds that a rate covers.
  expect((await rates()).delivered * 67).toBeCloseTo(1, 0);
});

it("speaks of dead letters, and not of a backlog, when a removed destination has only those", async () => {
  upstream.answer = (request) => (holds(request, "refused") ? { status: 400, body: "no" } : accepting());
  await send("plant-9", "refused");
  await until(async () => (await countersOf("heir")).deadLetters === 1);
  await relay.restart({ config: configWith("third") });

  const page = await openConsole(relay, "destinations?name=heir");
  await expectText(card(page, "Dead letters left behind")).toContain("Move dead letters");
  await expectText(card(page, "Dead letters left behind")).not.toMatch(/backlog/i);
  await expectText(card(page, "Faults")).not.toMatch(/backlog/i);
  await button(page, "Discard dead letters").click();
  await expectText(page.getByRole("dialog")).toContain("Discard 1 dead letter?");
  await answer(page, "Discard all");
  await until(async () => (await admin.status()).destinations.every(({ name }) => name !== "heir"));
});
