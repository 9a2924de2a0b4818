// What becomes of a backlog when its storage is damaged, failing, copied or newer than the release.
import { randomBytes } from "node:crypto";
import { cpSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { range, startChannels } from "../support/channels.ts";
import { HOMES, scratchFolder, startRelay } from "../support/relay.ts";
import { alterDatabases, filesUnder } from "../support/stored.ts";
import { refusalOf } from "../support/suse.ts";

/** Stages 1 to `count` in each channel, one to an entry, and stops the relay. The upstream is then well again. */
async function stoppedWithBacklog(home, count) {
  const started = await startChannels({ home, samples: { samples: {} }, bundles: ["bundles"] });
  const both = Object.values(started.channels);
  const endings = both.map((channel) => channel.outage());
  for (const channel of both) for (const number of range(count)) await channel.send([number]);
  await started.admin.status();
  await started.relay.stop();
  for (const endOutage of endings) endOutage();
  return { ...started, both };
}

const blobsOf = ({ dataDir }) => join(dataDir, "r2", "PAYLOADS", "blobs");

describe.each(HOMES)("under %s", (home) => {
  test("sets aside and reports a damaged payload and a missing one, and the rest flow", async () => {
    const { relay, admin, both } = await stoppedWithBacklog(home, 5);
    const changed = "UPDATE entries SET body = CAST(body || 'x' AS BLOB) WHERE id & 0xffff = 2";
    alterDatabases(relay.dataDir, "Outbox", `${changed}; UPDATE entries SET body = NULL WHERE id & 0xffff = 4`);
    if (home === "miniflare") {
      const blob = filesUnder(blobsOf(relay)).find((file) => readFileSync(file, "utf8").includes('"number":2'));
      writeFileSync(blob, readFileSync(blob, "utf8").replace('"number":2', '"number":9'));
      alterDatabases(relay.dataDir, "R2BucketObject", "DELETE FROM _mf_objects WHERE key LIKE '%/4'");
    }
    await relay.restart();

    for (const channel of both) {
      expect(await channel.drained()).toMatchObject({ accepted: 5, delivered: 3, deadLetters: 2 });
      expect(channel.arrived).toEqual([1, 3, 5]);
      const [damaged, missing] = await channel.deadLetters();
      expect(damaged).toMatchObject({ status: 0, reason: expect.stringContaining("checksum") });
      expect(await admin.readDeadLetter({ id: missing.id })).toMatchObject({
        unreadable: expect.stringContaining("missing"),
      });
      expect((await admin.downloadDeadLetter({ id: damaged.id })).length).toBeGreaterThanOrEqual(damaged.bytes);
    }
    expect(relay.output()).toContain("payload_damaged");
  });

  test("refuses an outbox of a newer format, touches nothing, and delivers once it can be read", async () => {
    const { relay, both } = await stoppedWithBacklog(home, 2);
    alterDatabases(relay.dataDir, "Outbox", "UPDATE formats SET version = version + 1");
    await relay.restart();

    for (const channel of both) {
      expect(await refusalOf(channel.send([3]))).toMatchObject({ status: 503 });
      const fault = { kind: "outbox_unreachable", summary: expect.stringContaining("run the newer release") };
      expect(await channel.faults()).toContainEqual(expect.objectContaining(fault));
      expect(channel.arrived).toEqual([]);
    }
    await relay.stop();
    alterDatabases(relay.dataDir, "Outbox", "UPDATE formats SET version = version - 1");
    await relay.restart();

    await until(() => both.every(({ arrived }) => arrived.length === 2), { timeoutMs: 90_000 });
    for (const channel of both) expect(await channel.drained()).toMatchObject({ delivered: 2, deadLetters: 0 });
  }, 180_000);
});

test("answers 503 to reports while R2 fails, goes on taking samples, and leaves R2 empty after the drain", async () => {
  const { relay, admin, channels } = await startChannels({
    home: "miniflare",
    samples: { samples: {} },
    bundles: ["bundles"],
  });
  const { samples, bundles } = channels;
  await admin.pause({ destination: "suse" });
  await bundles.send([1]);
  // With a file in place of its folder, Miniflare's R2 fails every put.
  const blobs = blobsOf(relay);
  renameSync(blobs, `${blobs}-away`);
  writeFileSync(blobs, "");

  const { status, headers } = await refusalOf(bundles.send([2]));
  expect([status, headers.has("retry-after")]).toEqual([503, true]);
  expect((await admin.status()).faults).toContainEqual(
    expect.objectContaining({ kind: "refused_unavailable", tenant: "bundles" }),
  );
  await samples.send([1]);
  await samples.drained();
  rmSync(blobs);
  renameSync(`${blobs}-away`, blobs);
  await admin.resume({ destination: "suse" });
  await bundles.send([2]);

  expect(await bundles.drained()).toMatchObject({ accepted: 2, delivered: 2, deadLetters: 0 });
  expect([bundles.arrived, samples.arrived]).toEqual([[1, 2], [1]]);
  await until(() => filesUnder(blobs).length === 0);
});

test("uses the same disk space again after a drain", async () => {
  const { relay, admin, channels } = await startChannels({ bundles: ["bundles"] });
  const sizes = [];
  for (const cycle of range(4, 0)) {
    await admin.pause({ destination: "suse" });
    for (const number of range(16, 16 * cycle))
      await channels.bundles.send([number], { padding: randomBytes(250_000).toString("hex") });
    await admin.resume({ destination: "suse" });
    await channels.bundles.drained();
    sizes.push(
      filesUnder(join(relay.dataDir, "objects", "Outbox")).reduce((sum, file) => sum + statSync(file).size, 0),
    );
  }

  // Each cycle stages 8 MB, and the write-ahead log has a few of its own.
  expect(sizes[0]).toBeGreaterThan(8e6);
  expect(sizes.at(-1)).toBeLessThan(sizes[0] + 6e6);
}, 180_000);

test("delivers from a copy of a stopped relay's data directory", async () => {
  const { relay, configOf, both } = await stoppedWithBacklog("serve", 3);
  const dataDir = join(scratchFolder(), "restored");
  cpSync(relay.dataDir, dataDir, { recursive: true });

  await startRelay({ dataDir, config: configOf({ samples: {} }) });

  await until(() => both.every(({ arrived }) => arrived.length === 3));
  expect(both.map(({ arrived }) => arrived)).toEqual([range(3), range(3)]);
});
