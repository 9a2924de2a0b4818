// Status must not call a destination healthy while its data goes nowhere, nor the reverse.
import { beforeAll, describe, expect, test } from "vitest";
import { range, refusingData, startChannels } from "../support/channels.ts";
import { advanceClock, cliWithClock } from "../support/clock.ts";
import { V2_MESSAGE } from "../support/metrics.ts";
import { V2 } from "../support/remote-write.ts";
import { refusalOf } from "../support/suse.ts";

const kindsOf = async (channel) => (await channel.faults()).map(({ kind, severity }) => `${severity} ${kind}`);

async function statesOf(admin, { destination, tenant }) {
  const { destinations, queues } = await admin.status({ destination, tenant });
  return [destinations.find(({ name }) => name === destination).state, queues[0]?.state];
}

describe("a proxied destination", () => {
  let admin, channels;
  beforeAll(async () => {
    const version2 = { protobuf_message: V2_MESSAGE };
    const samples = { 400: {}, 413: {}, 415: {}, neither: version2, old: version2, mixed: {} };
    ({ admin, channels } = await startChannels({ mode: "proxy", samples }));
  });

  test.each([
    ["400", 400, "refusing", "upstream_refusing"],
    ["413", 413, "refusing", "upstream_refusing"],
    ["415", 415, "held", "upstream_held"],
    ["neither", 415, "held", "upstream_held"],
  ])("%j that answers %i to most requests is %s, and so is its tenant", async (name, status, state, kind) => {
    const channel = channels[name];
    await channel.send([1]);
    expect(await statesOf(admin, channel)).toEqual(["flowing", "flowing"]);
    channel.answer = refusingData({ status });
    for (const number of [2, 3]) await refusalOf(channel.send([number]));

    expect(await statesOf(admin, channel)).toEqual([state, state]);
    expect(await kindsOf(channel)).toEqual([`error ${kind}`]);
  });

  test("is flowing after it fell back to 1.0", async () => {
    const { old } = channels;
    old.answer = ({ format }) => (format === V2 ? { status: 415 } : undefined);
    await old.send([1]);

    expect(await statesOf(admin, old)).toEqual(["flowing", "flowing"]);
  });

  test("is failing when no one of its errors is as common as success", async () => {
    const { mixed } = channels;
    for (const number of range(3)) await mixed.send([number]);
    for (const status of [500, 502, 503]) {
      mixed.answer = () => ({ status });
      await refusalOf(mixed.send([status]));
    }

    expect(await kindsOf(mixed)).toEqual(["error upstream_failing"]);
  });
});

test("a destination that was paused while staged shows its health once it is proxied", async () => {
  const { relay, admin, channels, configOf } = await startChannels({ samples: { central: {} } });
  await admin.pause({ destination: "central" });
  await relay.restart({ config: configOf({ central: { mode: "proxy" } }) });
  await channels.central.send([1]);

  expect(await statesOf(admin, channels.central)).toEqual(["flowing", "flowing"]);
  expect(await kindsOf(channels.central)).toEqual([]);
});

describe("a staged destination", () => {
  let admin, channels;
  beforeAll(async () => {
    const samples = { refusing: {}, choosy: {}, bounded: { dead_letters: { max_bytes: 100 } } };
    ({ admin, channels } = await startChannels({ samples }));
  });

  async function sendEach(channel, requests) {
    for (const numbers of requests) {
      await channel.send(numbers);
      await channel.drained();
    }
  }

  test("is refusing while all that it is sent becomes dead letters", async () => {
    const { refusing } = channels;
    refusing.answer = refusingData({ status: 400, body: "no such tenant" });
    await sendEach(refusing, [[1, 2], [3], [4, 5]]);

    expect(await statesOf(admin, refusing)).toEqual(["refusing", "refusing"]);
    expect(await refusing.faults()).toContainEqual(
      expect.objectContaining({ severity: "error", summary: expect.stringContaining("no such tenant") }),
    );
    refusing.answer = () => undefined;
    await sendEach(refusing, [[6]]);
    expect(await kindsOf(refusing)).toEqual(["warning dead_letters"]);
  });

  test("is flowing while it takes a part of each request", async () => {
    const { choosy } = channels;
    choosy.answer = ({ numbers }) => (numbers.some((number) => number % 2 === 0) ? { status: 400 } : undefined);
    await sendEach(choosy, [range(2), range(2, 3), range(2, 5)]);

    expect(await statesOf(admin, choosy)).toEqual(["flowing", "flowing"]);
  });

  test("has an error once its bound discards dead letters", async () => {
    const { bounded } = channels;
    bounded.answer = refusingData({ status: 400 });
    await sendEach(bounded, [[1]]);
    expect(await kindsOf(bounded)).toEqual(["warning dead_letters"]);
    await sendEach(bounded, [[2]]);

    expect(await kindsOf(bounded)).toEqual(["error dead_letters_dropped", "warning dead_letters"]);
  });
});

test("a queue is no longer full once new settings have given it room", async () => {
  const small = { queue_config: { max_bytes: "1KiB" } };
  const { relay, admin, channels, configOf } = await startChannels({ samples: { raised: small, divided: small } });
  for (const channel of Object.values(channels)) {
    channel.outage();
    for (const number of range(30)) await channel.send([number]).catch(() => {});
    expect(await statesOf(admin, channel)).toEqual(["full", "full"]);
  }
  const divided = { queue_config: { ...small.queue_config, partitions: 2 } };
  await relay.restart({ config: configOf({ raised: {}, divided }) });

  for (const channel of Object.values(channels)) {
    await channel.until(({ state }) => state === "retrying");
    expect(await kindsOf(channel)).toEqual(["error upstream_failing"]);
  }
});

test("a tenant that alone is turned away by a proxied destination has a fault", async () => {
  const { relay, admin, channels, configOf } = await startChannels({
    mode: "proxy",
    samples: { shared: {}, barred: {} },
  });
  const { shared, barred } = channels;
  await relay.restart({ config: configOf({ shared: { tenants: ["shared", "barred"], tenant_header: "x-tenant" } }) });
  shared.answer = ({ headers }) => (headers["x-tenant"] === "barred" ? { status: 403 } : undefined);
  for (const number of range(3)) await shared.send([number]);
  await refusalOf(barred.send([4]));

  expect((await admin.status()).faults).toMatchObject([
    { kind: "refused_unavailable", severity: "error", tenant: "barred" },
  ]);
});

test("a proxied destination shows its last delivery, and stays down until a request goes through", async () => {
  const { relay, admin, channels } = await startChannels({ mode: "proxy", samples: { site: {} }, cli: cliWithClock() });
  const { site } = channels;
  const sentAt = Date.now();
  await site.send([1]);
  site.answer = () => ({ status: 503, body: "restarting" });
  await refusalOf(site.send([2]));
  expect((await admin.status()).destinations[0].state).toBe("retrying");
  await advanceClock(relay, 180_000);

  const { destinations, queues, faults } = await admin.status();
  expect(destinations[0]).toMatchObject({ state: "retrying", lastError: { status: 503, reason: "restarting" } });
  expect(faults).toMatchObject([{ kind: "upstream_failing" }]);
  for (const flow of [destinations[0], queues[0]]) expect(flow.lastDeliveredAt).toBeGreaterThanOrEqual(sentAt);

  site.answer = () => undefined;
  await site.send([3]);
  expect((await admin.status()).destinations[0].state).toBe("flowing");
});
