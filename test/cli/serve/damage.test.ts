import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { foldLog } from "../../../src/cli/serve/sqlite-file.ts";
import { range, sorted, startChannels } from "../../support/channels.ts";
import { scratchFolder } from "../../support/relay.ts";

const PAGE = 4096;
const samples = { hurt: {}, whole: {} };

const filesIn = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
const isLog = (file) => file.endsWith("-wal");
const holding = (folder, text, suffix = ".sqlite") =>
  filesIn(folder).filter(
    (file) => file.endsWith(suffix) && !file.includes("metadata") && readFileSync(file).includes(text),
  );
const edit = (change) => (file) => writeFileSync(file, change(readFileSync(file)));
const damageFaults = async (admin) => (await admin.status()).faults.filter(({ kind }) => kind === "storage_damaged");

/** Two data directories in which each channel has ten samples waiting. */
const saved = { killed: scratchFolder(), stopped: scratchFolder() };
const copy = (from, to) => cpSync(from, to, { recursive: true, filter: (path) => !basename(path).startsWith("lock-") });

beforeAll(async () => {
  const { relay, channels } = await startChannels({ samples });
  for (const channel of Object.values(channels)) {
    channel.outage();
    for (const number of range(10)) await channel.send([number], { labels: { mark: `only-${channel.tenant}` } });
  }
  await relay.kill();
  copy(relay.dataDir, saved.killed);
  await relay.restart();
  await relay.stop();
  copy(relay.dataDir, saved.stopped);
});

function copyOf(folder) {
  const dataDir = scratchFolder();
  copy(folder, dataDir);
  return dataDir;
}

async function expectAllToArrive({ arrived }) {
  await until(() => new Set(arrived).size >= 10);
  expect(sorted([...new Set(arrived)])).toEqual(range(10));
}

async function expectToFlow(channel) {
  await until(() => channel.send([11]).then(() => true));
  await until(() => channel.arrived.includes(11));
}

test("a clean stop leaves nothing in a -wal file, not even of objects that were last open at a kill", async () => {
  expect(filesIn(saved.killed).filter(isLog)).not.toEqual([]);
  expect(filesIn(saved.stopped).filter(isLog)).toEqual([]);
});

test("what is moved out of -wal files is all delivered, and no fault is found", async () => {
  const dataDir = copyOf(saved.killed);
  for (const log of filesIn(dataDir).filter(isLog)) foldLog(log.slice(0, -"-wal".length));
  const { admin, channels } = await startChannels({ samples, dataDir });

  await Promise.all(Object.values(channels).map(expectAllToArrive));
  expect(await damageFaults(admin)).toEqual([]);
});

describe.each([
  ["is missing", rmSync],
  ["was cut short", (file) => truncateSync(file, 0)],
  ["was cut short", (file) => truncateSync(file, statSync(file).size - PAGE)],
  ["has a damaged header", edit((bytes) => bytes.fill(7, 0, 50))],
  ["has damaged pages", edit((bytes) => bytes.fill(7, 2 * PAGE))],
])("a file that %s (%#)", (cause, damage) => {
  test("of an outbox is named and set aside, and everything else flows", async () => {
    const dataDir = copyOf(saved.stopped);
    const [file] = holding(join(dataDir, "objects/Outbox"), "only-hurt");
    damage(file);
    const remains = existsSync(file) ? [statSync(file).size] : [];
    const { admin, channels } = await startChannels({ samples, dataDir });

    const [fault] = await until(async () => [await damageFaults(admin)].find((faults) => faults.length > 0));
    expect(fault.summary).toContain(`${file} ${cause}. Lost: the samples or reports that waited`);
    const aside = filesIn(join(dataDir, "damaged")).filter((path) => basename(path) === basename(file));
    expect(aside.map((path) => statSync(path).size)).toEqual(remains);
    await expectAllToArrive(channels.whole);
    await expectToFlow(channels.hurt);
  });
});

test("a directory's damaged file costs no data, and its fault lasts until the remains are deleted", async () => {
  const dataDir = copyOf(saved.stopped);
  const files = holding(join(dataDir, "objects/Directory"), "hurt");
  for (const file of files) truncateSync(file, PAGE + 100);
  const { relay, admin, channels } = await startChannels({ samples, dataDir });
  await Promise.all(Object.values(channels).map(expectAllToArrive));
  await relay.restart();

  const named = (await damageFaults(admin)).map(({ summary }) => summary.split(" was cut short. Lost: a record of")[0]);
  expect(named.sort()).toEqual(files.sort());
  expect(named).not.toEqual([]);
  rmSync(join(dataDir, "damaged"), { recursive: true });
  await until(async () => (await damageFaults(admin)).length === 0);
});

test("a flipped bit in the -wal file that a kill left is named, and what came before it is delivered", async () => {
  const dataDir = copyOf(saved.killed);
  const [log] = holding(join(dataDir, "objects/Outbox"), "only-hurt", "-wal");
  edit((bytes) => {
    bytes[bytes.indexOf("only-hurt", bytes.indexOf("only-hurt") + 2 * PAGE)] ^= 1;
    return bytes;
  })(log);
  const { admin, channels } = await startChannels({ samples, dataDir });

  expect(await damageFaults(admin)).toMatchObject([
    { summary: expect.stringContaining(`${log.slice(0, -4)} had a damaged -wal file. Lost: the latest changes`) },
  ]);
  await expectAllToArrive(channels.whole);
  await expectToFlow(channels.hurt);
  expect(channels.hurt.arrived).toContain(1);
});
