import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { freePort } from "../../scripts/rig/ports.ts";
import { startGroup } from "../../scripts/rig/process-group.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { copyOfCheckout } from "../support/checkout.ts";
import { startUpstream } from "../support/upstream.ts";
import { wranglerEnv } from "../support/wrangler.ts";

const groups = [];
afterAll(() => Promise.all(groups.map((group) => group.kill())));

async function dev(cwd, host = "127.0.0.1") {
  const address = `${host}:${await freePort()}`;
  const flags = ["--listen", address, "--", "--inspector-port", String(await freePort())];
  const group = startGroup(["npm", "run", "-s", "dev", "--", ...flags], { cwd, env: wranglerEnv() });
  groups.push(group);
  return { ...group, url: `http://${address}` };
}

it("npm run dev is open with no relay.yaml, and stages a report in local R2", async () => {
  const checkout = copyOfCheckout();
  const relay = await dev(checkout);
  await relay.printed(/Ready on/);
  await createClient(relay).report({ body: readFileSync("examples/report.json") });
  expect((await createClient(relay).listReports()).items).not.toEqual([]);
  expect(readdirSync(join(checkout, ".wrangler/state/v3/r2/telemetry-relay-payloads/blobs"))).not.toEqual([]);
  await relay.kill();
}, 180_000);

it("npm run dev reads relay.yaml and .dev.vars, and starts scrape jobs with no request", async () => {
  const target = await startUpstream(() => ({ status: 200, body: "up 1\n" }));
  const checkout = copyOfCheckout();
  const config = `auth: {admin_token_env: ADMIN}\nfederate: {enabled: true}\nscrape: [{name: a, url: "${target.url}", interval: 1s}]`;
  writeFileSync(join(checkout, "relay.yaml"), config);
  writeFileSync(join(checkout, ".dev.vars"), "ADMIN=the-token-of-the-admin\n");
  const relay = await dev(checkout);
  await relay.printed(/Ready on/);
  await until(() => target.requests.length > 0);
  await expect(createClient(relay).federate()).rejects.toMatchObject({ status: 401 });
  await until(async () => /^up/m.test(await createClient({ ...relay, token: "the-token-of-the-admin" }).federate()));
  await relay.kill();
}, 180_000);

it("npm run dev with no relay.yaml refuses to listen beyond loopback", async () => {
  const relay = await dev(copyOfCheckout(), "0.0.0.0");
  expect(await relay.exited).toBe(2);
  expect(relay.output()).toContain("listens on loopback only");
});
