import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { freePort } from "../../scripts/rig/ports.ts";
import { buildReport } from "../../scripts/rig/suse-report.ts";
import { startSuseServer } from "../../scripts/rig/suse-server.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { runCli } from "../support/cli.ts";
import { page } from "../support/own-metrics.ts";
import { scratchFolder, startRelay } from "../support/relay.ts";
import { accepting, startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-0123456789";
const ESCAPE = "\u001b[2J";
const SHOWN_ESCAPE = "\\u001b[2J";

const upstream = await startUpstream();
const suse = await startSuseServer();
const queue_config = { batch_send_deadline: "10ms", min_backoff: "20ms", max_backoff: "100ms" };
const central = { name: "central", url: upstream.url, queue_config };
const config = {
  auth: { admin_token: ADMIN },
  tenants: ["plant", "shop"].map((name) => ({
    name,
    token: `${name}-token-0123456789`,
    write_relabel_configs: [{ source_labels: ["__name__"], regex: "debug", action: "drop" }],
  })),
  remote_write: [central],
  suse: { upstream: { url: suse.url, flush: { interval: "1h" } } },
};
const relay = await startRelay({ config });
const admin = createClient({ url: relay.url, token: ADMIN });
const [plant, shop] = config.tenants.map(({ token }) => createClient({ url: relay.url, token }));

const cli = (...args) => runCli(args, { env: { RELAY_URL: relay.url, RELAY_TOKEN: ADMIN } });
const destination = async (wanted) => (await admin.status()).destinations.find(({ name }) => name === wanted);
const countIs = (name, field, amount) => until(async () => (await destination(name)).counters[field] === amount);

afterAll(() => suse.stop());

describe("status", () => {
  test("shows the counters of each destination and queue, and exits 0 while data flows", async () => {
    await plant.importText({ body: page("up", 1200).body + page("debug", 5).body });
    await countIs("central", "delivered", 1200);
    const { code, stdout, stderr } = await cli("status");
    expect([code, stderr]).toEqual([0, ""]);
    expect(stdout).toMatch(/\n +plant +[\d.]+ +1,205 +0 +-\n/);
    expect(stdout).toMatch(/central +staged .* 1,205 +1,200 +5 +0 +0 +0/);
    expect(stdout).toMatch(/central +plant .* 1,205 +1,200 +5 +0 +0 +0/);
    expect((await cli("status", "--json")).json().live.central.accepted).toBeGreaterThan(0);
  });

  test("exits 1 with the upstream's reason as text, and the fix", async () => {
    upstream.answer = () => ({ status: 401, body: `${ESCAPE}who are you` });
    await plant.importText(page("up", 1));
    await until(async () => (await destination("central")).state === "held");
    const { code, stdout } = await cli("status");
    expect(code).toBe(1);
    expect(stdout).toMatch(/error.*401.*\[2Jwho are you.*\n +Fix: \w/);
    expect(stdout).not.toContain(ESCAPE);
    upstream.answer = accepting;
    await cli("flush", "central");
    await countIs("central", "waiting", 0);
  });

  test("advises on max_bytes from the measured rate and size", async () => {
    await relay.reload({
      ...config,
      remote_write: [{ ...central, queue_config: { ...queue_config, max_bytes: "1MiB" } }],
    });
    await admin.pause({ destination: "central" });
    await plant.importText(page("up", 10_000));
    const { advice } = (await cli("status", "--json")).json();
    expect(advice).toMatchObject([{ destination: "central", setting: "queue_config.max_bytes" }]);
    await admin.resume({ destination: "central" });
    await countIs("central", "waiting", 0);
  });

  test("says by its exit code why it has no answer", async () => {
    const nowhere = `http://127.0.0.1:${await freePort()}`;
    expect(await cli("status", "--url", nowhere)).toMatchObject({ code: 3, stderr: expect.stringContaining(nowhere) });
    expect(await cli("status", "--tenant", "plat")).toMatchObject({ code: 1, stderr: expect.stringContaining("plat") });
    expect(await cli("status", "--token", "wrong")).toMatchObject({ code: 4, stdout: "" });
    expect(await cli("status", "--url", "localhost:8787")).toMatchObject({ code: 2, stdout: "" });
    expect(await cli("status", "--destination", "centarl")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("centarl"),
    });
  });
});

describe("destinations", () => {
  test("pause holds samples back, and resume sends them", async () => {
    expect((await cli("pause", "central", "--json")).json()).toEqual({ destination: "central", paused: true });
    const requests = upstream.requests.length;
    await shop.importText(page("up", 3));
    expect((await cli("status", "--tenant", "shop")).stdout).toMatch(/central +shop +paused +3 +0 +0 +0 +0 +3/);
    expect((await cli("flush", "central")).stdout).toContain("it is paused");
    expect(upstream.requests).toHaveLength(requests);
    expect(await cli("resume", "central")).toMatchObject({ code: 0, stdout: "Resumed central.\n" });
    await countIs("central", "waiting", 0);
    expect(await cli("pause", "centarl")).toMatchObject({ code: 1, stderr: expect.stringContaining("centarl") });
  });

  test("flush sends a report that would have waited an hour", async () => {
    await plant.report({ body: buildReport() });
    expect((await cli("flush", "suse")).stdout).toBe("Sending 1 queue to suse now.\n");
    await countIs("suse", "delivered", 1);
  });

  test("backlog moves one tenant's samples off a removed destination, and discards another's when told twice", async () => {
    await relay.reload({ ...config, remote_write: [{ ...central, name: "old" }] });
    await admin.pause({ destination: "old" });
    await plant.importText(page("up", 7));
    await shop.importText(page("up", 4));
    await relay.reload(config);
    const sent = upstream.accepted().length;
    const moved = await cli("backlog", "move", "old", "--to", "central", "--tenant", "plant");
    expect(moved.stdout).toBe("Moved 7 samples from old to central.\n");
    await until(() => upstream.accepted().length > sent);
    const unconfirmed = await cli("backlog", "discard", "old");
    expect(unconfirmed).toMatchObject({ code: 2, stderr: expect.stringContaining("4 samples for good: add --yes") });
    expect((await cli("backlog", "discard", "old", "--yes", "--json")).json()).toEqual({ affected: 4 });
  });
});

describe("dead-letters", () => {
  const list = async (...flags) => (await cli("dead-letters", "--json", ...flags)).json();

  beforeAll(async () => {
    // A backend that refused an empty request too would have its queues held.
    upstream.answer = ({ body }) => (body.length > 10 ? { status: 400, body: `${ESCAPE}out of order` } : accepting());
    for (const [index, sender] of [plant, shop, shop].entries()) {
      await sender.importText({ body: `up{note="${ESCAPE}"} ${index} 1700000000000\n` });
      await countIs("central", "deadLetters", index + 1);
    }
    upstream.answer = accepting;
  });

  test("lists them with the upstream's reason, by filter and up to a limit", async () => {
    const { stdout } = await cli("dead-letters");
    expect(stdout).toMatch(/central +plant +1 sample +400 .*\[2Jout of order/);
    expect(stdout).not.toContain(ESCAPE);
    expect((await list("--tenant", "shop")).items).toHaveLength(2);
    expect(await list("--limit", "1")).toMatchObject({ items: [{}], more: true });
    expect(await list("--status", "422")).toEqual({ items: [], more: false });
  });

  test("shows one decoded, and downloads what inspect reads", async () => {
    const [{ id }] = (await list("--tenant", "plant")).items;
    const line = `up{note="${SHOWN_ESCAPE}"} 0 1700000000000\n`;
    expect((await cli("dead-letters", "show", id)).stdout).toContain(line);
    const file = join(scratchFolder(), "letter");
    await cli("dead-letters", "download", id, "--output", file);
    expect((await runCli(["inspect", file])).stdout).toContain(line);
  });

  test("discards nothing without ids or a filter, or with an empty one", async () => {
    expect((await cli("dead-letters", "discard")).code).toBe(2);
    expect((await cli("dead-letters", "discard", "--tenant", "", "--status", "400")).code).toBe(2);
    expect((await list()).items).toHaveLength(3);
  });

  test("replays by id and discards by filter", async () => {
    const [{ id }] = (await list("--tenant", "plant")).items;
    const { delivered } = (await destination("central")).counters;
    expect((await cli("dead-letters", "replay", id)).stdout).toBe("Replayed 1 dead letter.\n");
    await countIs("central", "delivered", delivered + 1);
    expect((await cli("dead-letters", "replay", id)).code).toBe(1);
    expect((await cli("dead-letters", "discard", "--reason", "order")).stdout).toBe("Discarded 2 dead letters.\n");
    expect((await cli("dead-letters")).stdout).toBe("No dead letters.\n");
  });

  test("keeps a refused SUSE bundle in a form that inspect reads", async () => {
    suse.misbehave = ({ route }) => (route === "report" ? { status: 400, body: '{"error":"no"}' } : undefined);
    await plant.report({ body: buildReport({ bundles: [{ items: [{ type: "SLE-SERVER-Info" }] }] }) });
    await cli("flush", "suse");
    await countIs("suse", "deadLetters", 1);
    const [{ id }] = (await list("--destination", "suse")).items;
    const { bytes } = await cli("dead-letters", "download", id, "--output", "-");
    for (const { stdout } of [
      await cli("dead-letters", "show", id),
      await runCli(["inspect", "-"], { input: bytes }),
    ]) {
      expect(stdout).toContain('  SLE-SERVER-Info: {"version":1}\n');
    }
  });
});

test.each([
  "dead-letters --tenant plat",
  "dead-letters --destination plat",
  "dead-letters replay --destination plat",
  "dead-letters discard --tenant plat",
  "flush central --tenant plat",
  "backlog discard plat",
  "clients --tenant plat",
  "reports --tenant plat",
  "reports flush --tenant plat",
])("%s says that the name is unknown, not that there is nothing", async (command) => {
  const stderr = expect.stringMatching(/there is no (tenant|destination) "plat"/);
  expect(await cli(...command.split(" "))).toMatchObject({ code: 1, stdout: "", stderr });
});

test("a known name with nothing under it is no error", async () => {
  const flags = ["--tenant", "shop", "--destination", "suse"];
  expect(await cli("dead-letters", ...flags)).toMatchObject({ code: 0, stdout: "No dead letters.\n" });
});

test("backlog discard does not offer --yes for a destination that is still configured", async () => {
  const stderr = expect.stringContaining("is still configured");
  expect(await cli("backlog", "discard", "central")).toMatchObject({ code: 1, stderr });
});

describe("trace and cardinality", () => {
  beforeAll(() => shop.importText({ body: `${page("orders", 40).body}debug{note="${ESCAPE}"} 1\n` }));

  test("trace names the rule that stops a series, and exits 1", async () => {
    const { code, stdout } = await cli("trace", "debug", "--tenant", "shop");
    expect(code).toBe(1);
    expect(stdout).toContain(`debug{note="${SHOWN_ESCAPE}"}`);
    expect(stdout).toMatch(/stopped +tenant rules: .*rule 1/i);
  });

  test("trace names the destinations that a series reaches", async () => {
    const { code, stdout } = await cli("trace", 'orders{n="3"}', "--tenant", "shop");
    expect([code, stdout]).toEqual([0, expect.stringContaining("reaches central")]);
    expect((await cli("trace", "up{", "--tenant", "shop")).code).toBe(2);
  });

  test("ask for --tenant where there is no anonymous one", async () => {
    for (const run of [await cli("trace", "up"), await cli("cardinality")]) expect(run.stderr).toContain("--tenant");
  });

  test("cardinality ranks metrics, and its drop rule works as printed", async () => {
    expect((await cli("cardinality", "--tenant", "shop")).stdout).toMatch(/NAME +SERIES\n +orders +40\n/);
    const rule = await cli("cardinality", "--tenant", "shop", "--drop", "orders");
    const tried = await runCli(["relabel", "--rules", "-", "--series", "orders", "--series", "up"], {
      input: rule.stdout,
    });
    expect(tried.stdout).toContain("1 unchanged, 0 changed, 1 dropped");
  });
});

test("status names a tenant whose samples are refused, and the limit", async () => {
  const [first, second] = config.tenants;
  await relay.reload({ ...config, tenants: [first, { ...second, limits: { active_series: 5 } }] });
  await expect(shop.importText(page("orders", 50))).rejects.toMatchObject({ status: 400 });
  const { code, json } = await cli("status", "--json");
  expect(code).toBe(1);
  expect(json().faults).toContainEqual(
    expect.objectContaining({
      kind: "refused_active_series",
      tenant: "shop",
      summary: expect.stringContaining("45 samples"),
    }),
  );
});
