// Saves a small data directory of this release into test/fixtures/saved, where every later release must open it.
// Run it when a stored format changes: `npx tsx scripts/save-data-directory.ts NAME`. With `--backup` after the name, it
// saves a backup of that relay instead, which every later release must restore.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { createClient } from "../src/client/index.ts";
import { decodeWrite, encodeWrite, V1, V2 } from "../test/support/remote-write.ts";
import { REGISTRATION, SAVED, savedConfig, savedSeries } from "../test/support/saved.ts";
import { ADMINISTERED, adminOf } from "./bench/administered.ts";
import { CLI, scratchFolder, startRelay } from "./rig/relay.ts";
import { buildReport } from "./rig/suse-report.ts";
import { until } from "./rig/until.ts";

const archive = `test/fixtures/saved/${process.argv[2]}.tar.gz`;
if (!process.argv[2] || existsSync(archive)) throw new Error("give a name that no saved directory has yet");

// It refuses one sample, and goes down part of the way through, so that a round is left with its shards and slices.
const taken = new Set<number>();
const upstream = createServer(async (request, response) => {
  const values = decodeWrite(V1, await buffer(request)).series.flatMap(({ samples = [] }) =>
    samples.map(({ value }) => Number(value)),
  );
  const status = values.includes(SAVED.refused) ? 400 : taken.size >= 8 ? 503 : values.length > 2 ? 413 : 204;
  if (status === 204) for (const value of values) taken.add(value);
  setTimeout(() => response.writeHead(status).end(status === 400 ? "out of bounds" : ""), 100);
});
await once(upstream.listen(0, "127.0.0.1"), "listening");

const relay = await startRelay({
  config: savedConfig(`http://127.0.0.1:${(upstream.address() as AddressInfo).port}/api/v1/write`),
});
const admin = adminOf(relay);
const tenant = createClient({ url: relay.url, token: SAVED.token });
const central = async () => (await admin.status()).destinations[0];

await tenant.write({ body: encodeWrite(V1, savedSeries(SAVED.refused, 1)) });
await until(async () => (await central())?.counters.deadLetters === 1);
await admin.pause({ destination: "central" });
for (let first = 1; first <= SAVED.samples; first += 20) {
  const format = first > 40 ? V2 : V1;
  await tenant.write({ format, body: encodeWrite(format, savedSeries(first, 20)) });
}
await admin.resume({ destination: "central" });
await until(async () => (await central())?.state === "retrying");
await admin.pause({ destination: "central" });

const { registrationId, authToken } = await tenant.register({ clientRegistration: REGISTRATION });
const body = buildReport({ clientId: REGISTRATION.clientId, bundles: [{ id: SAVED.bundleId }] });
await tenant.report({ body, registrationId }, { token: authToken });
await until(async () => (await central())?.counters.delivered === taken.size);
const folder = process.argv[3] === "--backup" ? scratchFolder() : relay.dataDir;
if (folder !== relay.dataDir) {
  const flags = ["--url", relay.url, "--token", ADMINISTERED.auth.admin_token];
  execFileSync(process.execPath, [CLI, "backup", join(folder, "relay.backup"), ...flags]);
}
await relay.stop();
upstream.close();

const notes = JSON.stringify({ registrationId, delivered: [...taken] });
writeFileSync(join(folder, "notes.json"), notes);
execFileSync("tar", ["-czf", archive, "--exclude=*-shm", "--owner=0", "--group=0", "-C", folder, "."]);
console.log(`Saved ${archive}`);
