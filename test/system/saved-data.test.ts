import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { adminOf, drained } from "../../scripts/bench/administered.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { operate } from "../support/backup.ts";
import { isInOrder, range, sorted } from "../support/channels.ts";
import { scratchFolder, startRelay } from "../support/relay.ts";
import { REGISTRATION, SAVED, savedConfig } from "../support/saved.ts";
import { registerClient, startSuseUpstream } from "../support/suse.ts";
import { samplesIn } from "../support/telemeter.ts";
import { startUpstream } from "../support/upstream.ts";

const FOLDER = "test/fixtures/saved";

describe.each(readdirSync(FOLDER))("the data directory or backup in %s", (archive) => {
  let notes, admin, tenant, upstream, suse;
  beforeAll(async () => {
    const dataDir = scratchFolder();
    execFileSync("tar", ["-xzf", join(FOLDER, archive), "-C", dataDir]);
    notes = JSON.parse(readFileSync(join(dataDir, "notes.json"), "utf8"));
    [upstream, suse] = await Promise.all([startUpstream(), startSuseUpstream()]);
    const config = savedConfig(upstream.url, { upstream: { url: suse.url, flush: { interval: "100ms" } } });
    const backup = join(dataDir, "relay.backup");
    const relay = await startRelay({ dataDir: existsSync(backup) ? undefined : dataDir, config });
    admin = adminOf(relay);
    if (existsSync(backup)) {
      expect(await operate(relay, "restore", backup)).toMatchObject({ code: 0 });
      await admin.resume({ destination: "suse" });
    }
    tenant = createClient({ url: relay.url, token: SAVED.token });
  });

  test("is still paused, and then finishes its half-sent round with nothing lost, repeated or reordered", async () => {
    const waiting = SAVED.samples - notes.delivered.length;
    expect((await admin.status()).destinations[0]).toMatchObject({
      paused: true,
      counters: { waiting, deadLetters: 1 },
    });

    await admin.resume({ destination: "central" });
    await drained(admin);

    const arrived = [...notes.delivered, ...upstream.requests.flatMap(samplesIn).map(({ value }) => value)];
    expect(sorted(arrived)).toEqual(range(SAVED.samples));
    expect(isInOrder(arrived, 20)).toBe(true);
  });

  test("has its dead letter", async () => {
    const [{ id }] = (await admin.listDeadLetters()).items;

    const series = [{ samples: [{ value: String(SAVED.refused) }] }];
    expect(await admin.readDeadLetter({ id })).toMatchObject({ status: 400, reason: "out of bounds", series });
  });

  test("delivers its staged bundle", async () => {
    await until(() => suse.bundles.length > 0);

    expect(suse.bundles).toMatchObject([{ id: SAVED.bundleId, clientId: REGISTRATION.clientId }]);
  });

  test("knows its SUSE client, and gives the next one another id", async () => {
    const { registrationId } = notes;
    const value = createHash("sha256").update(Object.values(REGISTRATION).join("|")).digest("hex");

    expect(await tenant.authenticate({ registrationId, regHash: { method: "sha256", value } })).toMatchObject({
      registrationId,
    });
    expect((await registerClient(tenant)).id).not.toBe(registrationId);
  });

  test("serves its held samples", async () => {
    const values = [...(await admin.federate({})).matchAll(/^saved\{.*\} (\d+) /gm)].map(([, value]) => Number(value));

    expect(sorted(values)).toEqual(range(20, SAVED.samples - 19));
  });

  test("has its counters", async () => {
    expect((await admin.listTenants()).items).toMatchObject([
      { name: "plant", samples: { received: SAVED.samples + 1 } },
    ]);
  });
});
