import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import initSqlJs from "sql.js";
import { expect, test } from "vitest";
import { windowAt } from "../../src/tenants/state/active-series-store.ts";
import { awaitSeries, sampleOf, V2_MESSAGE, write } from "../support/metrics.ts";
import { scratchFolder, startRelay } from "../support/relay.ts";
import { SAVED, savedConfig, savedSeries } from "../support/saved.ts";
import { startUpstream } from "../support/upstream.ts";

const { Database } = await initSqlJs();

const objectsIn = (dataDir) => {
  const folder = join(dataDir, "objects/TenantState");
  return readdirSync(folder).flatMap((name) => (/^\w{64}\.sqlite$/.test(name) ? [join(folder, name)] : []));
};

/** sql.js reads no write-ahead log, so its pages are copied into the file first. */
function openDatabase(file) {
  const log = existsSync(`${file}-wal`) ? readFileSync(`${file}-wal`) : Buffer.alloc(0);
  const main = readFileSync(file);
  const pages = Array.from({ length: main.length / 4096 }, (_, n) => main.subarray(n * 4096, (n + 1) * 4096));
  for (let at = 32; at + 24 + 4096 <= log.length; at += 24 + 4096) {
    if (log.compare(log, 16, 24, at + 8, at + 16) !== 0) break;
    pages[log.readUInt32BE(at) - 1] = log.subarray(at + 24, at + 24 + 4096);
  }
  return new Database(Buffer.concat(pages).fill(1, 18, 20));
}

test("a tenant's series, election and metadata of release 0.1.0 move to a shared object, through a kill", async () => {
  const dataDir = scratchFolder();
  execFileSync("tar", ["-xzf", "test/fixtures/saved/0.1.0.tar.gz", "-C", dataDir]);
  const [own] = objectsIn(dataDir);
  const database = openDatabase(own);
  // As if it had been saved a moment ago, by a tenant that also had an HA pair and metadata.
  database.run("UPDATE active_series SET window = ?", [windowAt(Date.now())]);
  database.run("INSERT INTO kept_replicas VALUES ('', 'a', ?)", [Date.now()]);
  database.run("INSERT INTO families VALUES (1, 'saved', 2, 'From before.', '', 49)");
  writeFileSync(own, database.export());
  rmSync(`${own}-wal`);

  const upstream = await startUpstream();
  const config = savedConfig(upstream.url);
  Object.assign(config.tenants[0], { limits: { active_series: 20 }, ha: { failover_timeout: "1h" } });
  config.remote_write.push({ name: "new", url: `${upstream.url}/new`, mode: "proxy", protobuf_message: V2_MESSAGE });
  const relay = await startRelay({ dataDir, config });
  const send = (series) => write(relay, series, { token: SAVED.token });
  const sending = send([sampleOf("other", { __replica__: "b" })]).catch(() => {});
  const sharedObjectExists = () => objectsIn(dataDir).some((file) => file !== own);
  await expect.poll(sharedObjectExists, { interval: 1, timeout: 20_000 }).toBe(true);
  await relay.kill();
  await sending;
  await relay.restart();

  const [known, alsoKnown] = savedSeries(1, 2);
  const from = (series, __replica__) => ({ ...series, labels: { ...series.labels, __replica__ } });
  const answer = await send([from(alsoKnown, "b"), sampleOf("one_too_many"), from(known, "a")]);
  expect([answer.status, answer.text]).toEqual([400, expect.stringMatching(/^1 series refused as new/)]);
  expect(await awaitSeries(upstream, 1, "/new")).toMatchObject([
    { labels: known.labels, metadata: { help: "From before." } },
  ]);
  await relay.stop();
  const tables = existsSync(own) ? openDatabase(own).exec("SELECT 1 FROM sqlite_master WHERE name = 'families'") : [];
  expect(tables).toEqual([]);
});

test("a new relay opens 16 objects for any number of tenants, and never one in a tenant's name", async () => {
  const upstream = await startUpstream();
  const tokens = Array.from({ length: 120 }, (_, n) => `the-token-of-tenant-${n}`);
  const tenants = tokens.map((token, n) => ({ name: `site-${n}`, token }));
  const remote_write = [{ name: "central", url: upstream.url, mode: "proxy" }];
  const relay = await startRelay({
    config: { auth: { admin_token: "admin-token-of-this-test" }, tenants, remote_write },
  });
  const sendAll = () =>
    Promise.all(tokens.map(async (token) => (await write(relay, [sampleOf("up")], { token })).status));
  await sendAll();
  // Reading the counters stores them, so by the time that limits are first set every tenant has been counted.
  await fetch(`${relay.url}/admin/tenants`, { headers: { authorization: "Bearer admin-token-of-this-test" } });
  const limited = tenants.map((tenant) => ({ ...tenant, limits: { active_series: 1, samples_per_second: 100 } }));
  await relay.restart({ config: { tenants: limited, remote_write } });

  expect(new Set(await sendAll())).toEqual(new Set([204]));
  expect(objectsIn(relay.dataDir)).toHaveLength(16);
});
