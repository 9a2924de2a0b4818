import { randomBytes } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { outboxNames } from "../../../src/cli/serve/object-files.ts";
import { MiB } from "../../../src/model/limits.ts";
import { outboxName } from "../../../src/queue/address.ts";
import { SUSE_DESTINATION } from "../../../src/queue/destination.ts";
import { ONE_PROCESS } from "../../../src/queue/home.ts";
import { range, startChannels } from "../../support/channels.ts";

const samples = { site: {} };
const { relay, channels, configOf } = await startChannels({ samples });
const { site } = channels;

test.each([
  ["a reload", 1, () => relay.reload(configOf(samples))],
  ["a stop", 2, () => relay.restart()],
])("%s lets a send in flight finish, so that it is not repeated", async (_, number, interrupt) => {
  site.answer = () => sleep(1000);
  await site.send([number]);
  await until(() => site.requests.length === number);
  await interrupt();

  expect(await site.drained()).toMatchObject({ delivered: number });
  expect(site.requests.map(({ numbers }) => numbers)).toEqual(range(number).map((each) => [each]));
});

test("an outbox's file shrinks as its backlog is delivered", async () => {
  const folder = join(relay.dataDir, "objects/Outbox");
  const databases = () => readdirSync(folder).filter((file) => file.endsWith(".sqlite"));
  const size = () => databases().reduce((sum, file) => sum + statSync(join(folder, file)).size, 0);
  const endOutage = site.outage();
  const sendLarge = (number) => site.send([number], { labels: { noise: randomBytes(225_000).toString("base64") } });
  for (const number of range(100, 10)) await sendLarge(number);
  expect(size()).toBeGreaterThan(24 * MiB);

  endOutage();
  await site.drained();
  // SQLite shortens the file once 4 MB more have passed through its log.
  for (const number of range(15, 200)) await sendLarge(number);
  expect(size()).toBeLessThan(12 * MiB);
  await site.drained();
  await relay.stop();
  expect(size()).toBeLessThan(1 * MiB);
});

test("serve makes files for the outboxes that the queue uses", () => {
  const used = ["site", SUSE_DESTINATION].flatMap((name) =>
    range(ONE_PROCESS.outboxes, 0).map((index) => outboxName(name, index)),
  );
  expect(outboxNames({ remote_write: [{ name: "site" }], suse: {} })).toEqual(used);
});
