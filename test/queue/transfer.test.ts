// Queues that change outbox: those of format 1, and those of a removed destination.
import { describe, expect, test } from "vitest";
import { checksumOf } from "../../src/storage/checksum.ts";
import { migrate } from "../../src/storage/migrate.ts";
import { MIGRATIONS } from "../../src/storage/outbox/schema.ts";
import { seal } from "../../src/storage/sealed.ts";
import { MODES } from "./simulation/platform.ts";
import { destinationWith } from "./simulation/relay.ts";
import { EVERY, refusing, startSimulated } from "./simulation/start.ts";

const MINUTE = 60_000;

/** Writes what the release of format 1 would have: an outbox with `count` entries, a dead letter in R2, and its listing. */
function saveOldOutbox(relay, tenant, count, { partition = 0, partitions = 1, at = relay.time.now - MINUTE } = {}) {
  const { platform } = relay;
  const name = JSON.stringify(["central", tenant, partition, partitions]);
  const object = platform.objectOf("OUTBOX", name);
  const { sql } = object;
  migrate(sql, "outbox", MIGRATIONS.slice(0, 2));
  const samples = Array.from({ length: count + 1 }, () => relay.newSample({ tenant, series: partition }));
  const [refused, ...waiting] = samples.map((sample) => ({ sample, bytes: relay.payloadOf([sample]).bytes }));
  for (const [index, { sample, bytes }] of waiting.entries()) {
    const values = [index + 1, at + index, sample.timeMs, String(sample.id), checksumOf(bytes), bytes];
    sql.query("INSERT INTO entries VALUES (?, ?, ?, '', ?, NULL, 'remote-write-1', 1, 4, 4, ?, NULL, 0, ?)", ...values);
    sql.query("INSERT INTO seen VALUES (?, ?)", String(sample.id), at);
  }
  platform.r2.set(`${name}/1`, refused.bytes);
  sql.query("INSERT INTO objects VALUES (1, 'r2', 1, NULL)");
  sql.query(
    "INSERT INTO dead_letters VALUES (1, ?, 0, '', NULL, 400, 'old', 'remote-write-1', 1, 4, 4, ?, 1, 0, NULL, NULL)",
    at,
    checksumOf(refused.bytes),
  );
  const amount = (units) => ({ count: units, units, bytes: 4 * units });
  const counters = {
    accepted: count + 11,
    delivered: 7,
    filtered: { rule: 3 },
    discarded: 0,
    waiting: amount(count),
    dead: amount(1),
  };
  const state = seal({ ...counters, lastEntry: count, lastDeadLetter: 1, newestMs: at });
  sql.query("INSERT INTO state VALUES (1, ?, ?, ?)", name, state.checksum, state.json);
  platform.setAlarm(object, relay.time.now + 1000);
  list(relay, "destination/central", name, { ...counters, head: { at, newestMs: at } });
  list(relay, "catalogue", "central", true);
  return waiting.map(({ sample }) => sample);
}

function list({ platform }, directory, name, listing) {
  const { sql } = platform.objectOf("DIRECTORY", directory);
  const { json, checksum } = seal(listing);
  sql.query("CREATE TABLE IF NOT EXISTS listings (name TEXT PRIMARY KEY, checksum INTEGER, json TEXT);");
  sql.query("INSERT OR REPLACE INTO listings VALUES (?, ?, ?)", name, checksum, json);
}

async function writeUntilTaken(relay, samples) {
  while ((await Promise.allSettled([relay.time.finish(relay.offer(samples))]))[0].status === "rejected")
    await relay.time.pass(500);
}

function expectInOrder({ arrivals }, expected) {
  const bySeries = (samples) => samples.toSorted((a, b) => a.tenant.localeCompare(b.tenant) || a.series - b.series);
  expect(bySeries([...new Set(arrivals)])).toEqual(bySeries(expected));
}

describe.each(MODES)("in %s", (mode) => {
  function start(changes = {}, seed = 1) {
    const relay = startSimulated(mode, [changes], seed);
    relay.platform.hasR2 = true;
    return relay;
  }

  test("the outboxes of format 1 are taken over unprompted, a few at a time, and left empty", async () => {
    const relay = start();
    relay.platform.home = { ...relay.platform.home, outboxes: Math.min(2, relay.platform.home.outboxes) };
    const staged = Array.from({ length: 60 }, (_, index) => saveOldOutbox(relay, `site-${index}`, index % 3)).flat();
    for (const object of [...relay.platform.objects.values()].slice(1)) object.cancelAlarm?.();
    await relay.time.pass(2 * MINUTE);

    expectInOrder(relay, staged);
    expect(relay.counters()).toMatchObject({
      accepted: 60 * 11 + 60,
      delivered: 60 * 7 + 60,
      filtered: { rule: 180 },
      // The history leaves this out, and so draws only the 60 that were delivered now.
      inherited: { accepted: 60 * 11 + 60, delivered: 60 * 7, filtered: 180 },
      dead: { count: 60 },
    });
    expect(relay.platform.mostOpenOldOutboxes).toBeLessThan(45);
    const old = [...relay.platform.objects.values()].filter(({ name }) => name.startsWith("["));
    expect(old.flatMap(({ sql }) => sql.query("SELECT name FROM sqlite_master WHERE name NOT LIKE 'sqlite%'"))).toEqual(
      [],
    );
    expect([...relay.platform.r2.keys()].filter((key) => key.startsWith("["))).toEqual([]);
  });

  test.each([1, 2, 3, 4, 5, 6, 7, 8])(
    "kills and errors half way lose, double and reorder nothing (seed %i)",
    async (seed) => {
      const relay = start({ partitions: 1 + (seed % 2) }, seed);
      const { platform, time } = relay;
      const earlier = [0, 1].flatMap((partition) =>
        saveOldOutbox(relay, "a", 5, { partition, partitions: 2, at: time.now - 2 * MINUTE }),
      );
      const staged = [...earlier, ...saveOldOutbox(relay, "a", 450), ...saveOldOutbox(relay, "b", 3)];
      platform.faults = { sql: 0.0005, r2: 0.1, call: 0.1 };
      const kills = (async () => {
        for (let kill = 0; kill < 10; kill++)
          await time.sleep(platform.random.int(1, 400)).then(() => platform.crashAll());
      })();
      const fresh = ["a", "b"].map((tenant) => relay.newSample({ tenant }));
      for (const sample of fresh) await writeUntilTaken(relay, [sample]);
      await time.finish(kills);
      platform.faults = { sql: 0, r2: 0, call: 0 };
      await time.pass(3 * MINUTE);
      await writeUntilTaken(relay, [staged.at(-1)]);

      expectInOrder(relay, [...staged, ...fresh]);
      expect(relay.counters()).toMatchObject({ accepted: 463 + 44 + 2 + (seed % 2), dead: { count: 4 } });
      const letters = await relay.ask(
        (outbox) => outbox.find("dead_letters", { ...EVERY, tenant: "b" }),
        relay.outboxOf("b"),
      );
      const { payload } = await relay.ask(
        (outbox) => outbox.read("dead_letters", letters[0].place),
        relay.outboxOf("b"),
      );
      expect(payload.bytes).toEqual(relay.payloadOf([relay.samples[staged.at(-3).id - 1]]).bytes);
    },
  );

  test("a moved backlog takes its dead letters, and goes before its new destination's own", async () => {
    const relay = start({ name: "old" });
    relay.answer = refusing(() => true);
    await relay.write(1, {}, "old");
    await relay.time.pass(5000);
    relay.answer = () => ({ status: 503 });
    await relay.write(3, {}, "old");
    relay.platform.deploy([destinationWith({ name: "new" })]);
    await relay.write(3, {}, "new");

    const adoption = { outbox: relay.outboxOf("a", "old"), queue: 1, tenant: "a", partition: 0, partitions: 1 };
    const move = () => relay.ask((outbox) => outbox.adopt([adoption], true), relay.outboxOf("a", "new"));
    await move();
    relay.platform.crashAll();
    await move();
    relay.platform.deploy([destinationWith({ name: "old" }), destinationWith({ name: "new" })]);
    relay.requests.length = 0;
    relay.answer = () => ({ status: 204 });
    await relay.time.pass(MINUTE);
    await relay.write(1, {}, "old");
    await relay.time.pass(MINUTE);

    const sent = relay.requests.map(({ destination, samples }) => `${destination} ${samples.map(({ id }) => id)}`);
    expect(sent).toEqual(["new 1,2,3", "new 4,5,6", "old 7"]);
    const totalsOf = (name) => relay.ask((outbox) => outbox.totals(), relay.outboxOf("a", name));
    expect([await totalsOf("old"), await totalsOf("new")]).toMatchObject([
      { accepted: 1, dead: { units: 0 } },
      { accepted: 7, dead: { units: 1 } },
    ]);
  });
});

describe("while old code runs beside new on Cloudflare", () => {
  test.each([0, 1, 2])(
    "nothing overtakes an outbox of format 1, and isolate %i's delay loses nothing",
    async (isolate) => {
      const relay = startSimulated("Cloudflare");
      relay.platform.hasR2 = true;
      const tenants = ["a", "b", "c", "d"];
      const staged = tenants.flatMap((tenant) => saveOldOutbox(relay, tenant, 3));
      relay.platform.isolates[isolate].isOld = true;
      relay.time.after(3 * MINUTE, () => relay.platform.deploy([destinationWith()], isolate));
      const fresh = tenants.map((tenant) => relay.newSample({ tenant }));
      for (const sample of fresh) await writeUntilTaken(relay, [sample]);
      await relay.time.pass(6 * MINUTE);

      expectInOrder(relay, [...staged, ...fresh]);
    },
  );

  test.each([0, 1, 2])(
    "a change of partitions that reaches isolate %i last keeps each series in order",
    async (last) => {
      const relay = startSimulated("Cloudflare", [{ partitions: 3 }]);
      relay.answer = () => ({ status: 503 });
      const write = () =>
        writeUntilTaken(
          relay,
          Array.from({ length: 6 }, (_, series) => relay.newSample({ series })),
        );
      for (let request = 0; request < 5; request++) await write();
      const changed = [destinationWith({ partitions: 2 })];
      for (const isolate of [0, 1, 2])
        relay.time.after(isolate === last ? MINUTE : 0, () => relay.platform.deploy(changed, isolate));
      await relay.time.pass(1);
      relay.answer = () => ({ status: 204 });
      for (let request = 0; request < 5; request++) await write();
      await relay.time.pass(3 * MINUTE);

      expectInOrder(relay, relay.samples);
    },
  );
});
