import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { unstable_readConfig } from "wrangler";
import { stringify } from "yaml";
import { cpuSeconds } from "../../scripts/bench/usage.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { BUCKET_BINDING, COMPATIBILITY_DATE, OBJECT_CLASSES } from "../../src/model/bindings.ts";
import { copyOfCheckout } from "../support/checkout.ts";
import { runCli } from "../support/cli.ts";
import { startRelay } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";
import { workerdOf } from "../support/workerd.ts";
import { dryRun } from "../support/wrangler.ts";

const FREE_PLAN = { gzippedBytes: 3_000_000, startupSeconds: 1 };
const SITE = "the-token-of-the-site";
const SECRETS = { RELAY_ADMIN_TOKEN: "the-token-of-the-admin", CENTRAL_TOKEN: "the-token-for-central" };
const REPORT = readFileSync("examples/report.json", "utf8");

const checkout = copyOfCheckout();
const underMiniflare = (options) => startRelay({ home: "miniflare", ...options });
const uploaded = (bundle) =>
  readdirSync(bundle)
    .filter((name) => /\.(js|wasm|txt)$/.test(name))
    .map((name) => readFileSync(join(bundle, name)));

function deploy(config, env?) {
  writeFileSync(join(checkout, "relay.yaml"), config);
  return dryRun(checkout, env);
}

it("wrangler.toml binds and migrates every Durable Object class", () => {
  const toml = readFileSync("wrangler.toml", "utf8");
  const bindings = [...toml.matchAll(/name = "(\w+)", class_name = "(\w+)"/g)].map(([, ...pair]) => pair);
  const migrated = [...toml.matchAll(/new_sqlite_classes = \[([^\]]*)/g)].flatMap(([, list]) => list.match(/\w+/g));
  expect(Object.fromEntries(bindings)).toEqual(OBJECT_CLASSES);
  expect(migrated.sort()).toEqual(Object.values(OBJECT_CLASSES).sort());
  expect(toml).toContain(`compatibility_date = "${COMPATIBILITY_DATE}"`);
  expect(toml).toContain(`binding = "${BUCKET_BINDING}"`);
});

it("wrangler.toml raises the CPU limit, logs no invocations, and lets one relay reach another", () => {
  expect(unstable_readConfig({ config: "wrangler.toml" })).toMatchObject({
    limits: { cpu_ms: 300_000 },
    observability: { enabled: true, logs: { invocation_logs: false } },
    compatibility_flags: ["global_fetch_strictly_public"],
  });
});

describe("the bundle of wrangler deploy", async () => {
  const upstream = await startUpstream();
  const config = stringify({
    auth: { admin_token_env: "RELAY_ADMIN_TOKEN" },
    tenants: [{ name: "site", token: SITE }],
    remote_write: [{ url: `${upstream.url}/write`, authorization: { credentials_env: "CENTRAL_TOKEN" } }],
    suse: {},
  });
  const { ok, output, bundle } = await deploy(config);

  it("is built, and comes with a list of the secrets to set", () => {
    expect(output).toContain("`wrangler secret put`: RELAY_ADMIN_TOKEN, CENTRAL_TOKEN");
    expect(ok).toBe(true);
  });

  it("fits the free plan, and holds only the hash of a token", () => {
    const whole = Buffer.concat(uploaded(bundle));
    expect(gzipSync(whole).length).toBeLessThan(FREE_PLAN.gzippedBytes);
    expect(whole.includes(SITE)).toBe(false);
  });

  // CPU time, which a busy machine does not stretch. It includes the start of workerd itself.
  it.runIf(process.platform === "linux")("starts within the free plan's limit", async () => {
    const relay = await startRelay({ config, env: SECRETS });
    await createClient(relay).ready();
    expect(cpuSeconds(workerdOf(relay))).toBeLessThan(FREE_PLAN.startupSeconds);
    expect(readFileSync(join(bundle, "index.js")).equals(readFileSync("dist/worker/index.js"))).toBe(true);
  });

  it("passes the probe under Miniflare, keeps reports in R2, and delivers a sample", async () => {
    const relay = await underMiniflare({ bundle, env: SECRETS });
    const probe = await runCli(["probe", "--url", relay.url, "--token", SECRETS.RELAY_ADMIN_TOKEN]);
    expect(probe, probe.stdout + probe.stderr).toMatchObject({ code: 0 });
    const site = createClient({ url: relay.url, token: SITE });
    await site.report({ body: REPORT });
    expect(readdirSync(join(relay.dataDir, "r2", BUCKET_BINDING, "blobs"))).not.toEqual([]);
    await site.importText({ body: "up 1\n" });
    const { headers } = await until(() => upstream.accepted()[0]);
    expect(headers.authorization).toBe(`Bearer ${SECRETS.CENTRAL_TOKEN}`);
  });

  it("names a secret that is missing or blank, and opens nothing", async () => {
    const { url } = await underMiniflare({ bundle, env: { RELAY_ADMIN_TOKEN: " " } });
    const missing = (name) => ({ status: 503, message: expect.stringContaining(`wrangler secret put ${name}`) });
    await expect(createClient({ url }).ready()).rejects.toMatchObject(missing("CENTRAL_TOKEN"));
    for (const token of [undefined, "undefined", SITE]) {
      await expect(createClient({ url, token }).status()).rejects.toMatchObject(missing("RELAY_ADMIN_TOKEN"));
    }
    await expect(createClient({ url }).importText({ body: "up 1\n" })).rejects.toMatchObject({ status: 401 });
  });

  it("names a missing binding, and acknowledges nothing", async () => {
    const { url } = await underMiniflare({ bundle, env: SECRETS, withoutBindings: ["OUTBOX"] });
    const site = createClient({ url, token: SITE });
    for (const call of [site.ready, () => site.importText({ body: "up 1\n" }), () => site.report({ body: REPORT })]) {
      await expect(call()).rejects.toMatchObject({
        status: 503,
        message: expect.stringContaining("OUTBOX is missing"),
      });
    }
  });

  it("stages a report without the R2 bucket too", async () => {
    const { url } = await underMiniflare({ bundle, env: SECRETS, withoutBindings: [BUCKET_BINDING] });
    await createClient({ url, token: SITE }).report({ body: REPORT });
    expect((await createClient({ url, token: SECRETS.RELAY_ADMIN_TOKEN }).listReports()).items).not.toEqual([]);
  });
});

it("wrangler deploy stops at a mistake in relay.yaml, and names its line", async () => {
  const { ok, output, bundle } = await deploy("auth: {}\ntenant: []\n");
  expect(output).toContain('relay.yaml:2: unknown key "tenant"; did you mean "tenants"?');
  expect([ok, uploaded(bundle)]).toEqual([false, []]);
});

it("wrangler deploy with no relay.yaml gives a closed relay, even in the environment of npm run dev", async () => {
  const { output, bundle } = await dryRun(copyOfCheckout(), { RELAY_BUNDLE_OPEN: "1" });
  expect(output).toContain("there is no relay.yaml, so this relay refuses everyone");
  const anyone = createClient(await underMiniflare({ bundle }));
  for (const call of [anyone.status, anyone.federate, () => anyone.importText({ body: "up 1\n" })]) {
    await expect(call()).rejects.toMatchObject({ status: 401 });
  }
});
