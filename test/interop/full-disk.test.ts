import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { MiB } from "../../src/model/limits.ts";
import { range, sorted, startChannels } from "../support/channels.ts";
import { scratchFolder } from "../support/relay.ts";
import { refusalOf } from "../support/suse.ts";

const DISK_BYTES = 96 * MiB;

/** Runs a command with a small disk on `folder`, which only that command sees. */
const withSmallDisk = (folder) => [
  "unshare",
  "-rm",
  "sh",
  "-c",
  `mount -t tmpfs -o size=${DISK_BYTES} disk "$0" && exec "$@"`,
  folder,
];

const [command, ...flags] = withSmallDisk(scratchFolder());
const canMount = spawnSync(command, [...flags, "true"]).status === 0;

/** A relay on a small disk, whose upstream is down. */
async function startInOutage() {
  const dataDir = scratchFolder();
  const { relay, admin, channels } = await startChannels({
    samples: { site: {} },
    dataDir,
    launcher: withSmallDisk(dataDir),
  });
  const { site } = channels;
  const disk = `/proc/${relay.pid}/root${dataDir}`;
  const isFull = async () => (await admin.status()).faults.some(({ kind }) => kind === "storage_full");
  let sent = 0;
  const sendOne = async () => {
    await site.send([sent + 1], { labels: { noise: randomBytes(150_000).toString("base64") } });
    sent++;
  };
  return {
    disk,
    endOutage: site.outage(),
    async send(count) {
      for (const _ of range(count)) await sendOne();
    },
    /** The relay counts what it stores between two measurements, and may find a little more room at the next. */
    async fill() {
      for (let before = -1; before < sent; await setTimeout(1500)) {
        before = sent;
        expect((await refusalOf(this.send(1000))).status).toBe(503);
      }
    },
    discard: () =>
      until(async () => !(await admin.discardBacklog({ destination: "site", tenant: "site" })).next, {
        intervalMs: 1,
        timeoutMs: 20_000,
      }),
    outboxBytes() {
      const folder = join(disk, "objects/Outbox");
      return readdirSync(folder).reduce((sum, file) => sum + statSync(join(folder, file)).size, 0);
    },
    async expectToSayFull() {
      await until(isFull);
      const { status, headers } = await refusalOf(sendOne());
      expect([status, headers.has("retry-after")]).toEqual([503, true]);
      expect((await refusalOf(admin.ready())).status).toBe(503);
      expect(await admin.metrics()).toContain(`samples_waiting{destination="site",tenant="site"} ${sent}\n`);
    },
    async expectAllToArrive() {
      await site.drained();
      expect(sorted([...new Set(site.arrived)])).toEqual(range(sent));
    },
    async expectToAccept() {
      await until(async () => !(await isFull()));
      expect(await admin.ready()).toEqual({ ready: true });
      await sendOne();
      await until(() => site.arrived.includes(sent));
    },
  };
}

describe.runIf(canMount)("a full disk (needs unshare and user namespaces)", () => {
  test("that a backlog filled is reported, drains, is given back, and accepts again by itself", async () => {
    const relay = await startInOutage();
    await relay.fill();
    await relay.expectToSayFull();
    expect(relay.outboxBytes()).toBeGreaterThan(DISK_BYTES / 2);

    relay.endOutage();
    await relay.expectAllToArrive();
    await relay.expectToAccept();
    await until(() => relay.outboxBytes() < DISK_BYTES / 5);
  });

  test("whose backlog is discarded accepts again, though refused senders keep the outbox open", async () => {
    const relay = await startInOutage();
    await relay.fill();
    await relay.discard();

    await until(() => relay.send(50).then(() => true), { timeoutMs: 8000 });
  });

  test("that another program filled to the last byte still drains", async () => {
    const relay = await startInOutage();
    await relay.send(50);
    const ballast = join(relay.disk, "ballast");
    expect(() => writeFileSync(ballast, Buffer.alloc(DISK_BYTES))).toThrow("ENOSPC");
    await relay.expectToSayFull();

    relay.endOutage();
    await relay.expectAllToArrive();
    rmSync(ballast);
    await relay.expectToAccept();
  });
});
