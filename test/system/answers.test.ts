// The table of upstream answers in docs/backends.md, row by row.
import { beforeAll, describe, expect, test } from "vitest";
import { KINDS, range, refusingData, startChannels } from "../support/channels.ts";
import { HOMES } from "../support/relay.ts";
import { V1, V2 } from "../support/remote-write.ts";
import { refusalOf } from "../support/suse.ts";

const SPARE_CHANNELS = 26;
const NEVER = new Promise(() => {});

const PASSING = [408, 429, 500, 503].map((status) => [status, { status }]).concat([["a closed connection", "reset"]]);
const HELD = [401, 402, 403, 404, 405, 415, 301, 307];
const NO_VERSION_2 = [415, 406, 400, 200, 204];

/** Every test takes a channel of its own from one relay. */
function useRelay(home, mode) {
  const names = (prefix, count = SPARE_CHANNELS) => range(count).map((number) => `${prefix}-${number}`);
  const free = {
    samples: names("samples"),
    bundles: names("bundles"),
    v2: names("v2", 10),
    impatient: names("impatient", 1),
  };
  const keys = { v2: { protobuf_message: "io.prometheus.write.v2.Request" }, impatient: { remote_timeout: "1s" } };
  const samples = Object.fromEntries(
    ["samples", "v2", "impatient"].flatMap((kind) => free[kind].map((name) => [name, keys[kind] ?? {}])),
  );
  let started: Awaited<ReturnType<typeof startChannels>>;
  beforeAll(async () => {
    started = await startChannels({ home, mode, samples, bundles: free.bundles });
  });
  return { take: (kind) => started.channels[free[kind].pop()], urlOf: (...path) => started.urlOf(...path) };
}

const tooLargeAbove = (most) => (request) =>
  request.numbers.length > most ? { status: 413, body: "too big" } : undefined;
const refusing = (bad) => (request) =>
  request.numbers.includes(bad) ? { status: 400, body: "out of bounds" } : undefined;
const onlyVersion1 = (status) => (request) => (request.format === V2 ? { status } : undefined);

describe.each(HOMES)("staged under %s", (home) => {
  const { take, urlOf } = useRelay(home, "staged");

  describe.each(KINDS)("%s", (kind) => {
    test("2xx: deletes them, having staged a repeat only once", async () => {
      const channel = take(kind);
      await channel.send(range(5));
      await channel.send(range(5));

      expect(await channel.drained()).toMatchObject({ accepted: 5, delivered: 5, deadLetters: 0 });
      expect(channel.arrived).toEqual(range(5));
    });

    test.each(PASSING)("%s: tries again until they are taken", async (_, reply) => {
      const channel = take(kind);
      channel.answer = ({ index }) => (index < 4 ? reply : undefined);
      await channel.send(range(3));

      expect(await channel.drained()).toMatchObject({ accepted: 3, delivered: 3 });
      expect(channel.arrived).toEqual(range(3));
    });

    test.each([
      ["seconds", () => "2"],
      ["a date", () => new Date(Date.now() + 3000).toUTCString()],
    ])("waits out a Retry-After given as %s", async (_, header) => {
      const channel = take(kind);
      channel.answer = ({ index }) => (index === 0 ? { status: 429, headers: { "retry-after": header() } } : undefined);
      await channel.send([1]);
      await channel.drained();

      expect(channel.requests).toHaveLength(2);
      expect(channel.requests[1].at - channel.requests[0].at).toBeGreaterThanOrEqual(1900);
    });

    test.each(HELD)("%i: holds them, shows the cause, and delivers once it is mended", async (status) => {
      const channel = take(kind);
      // Following the redirect would reach a page that answers 200.
      const login = urlOf(channel.tenant, "login");
      channel.answer = () => ({ status, headers: { location: login }, body: "not for you" });
      await channel.send(range(3));

      const queue = await channel.until(({ state }) => state === "held");
      expect(queue).toMatchObject({ counters: { waiting: 3, delivered: 0, deadLetters: 0 }, lastError: { status } });
      expect(await channel.faults()).toContainEqual(
        expect.objectContaining({ kind: "upstream_held", tenant: channel.tenant }),
      );
      channel.answer = () => undefined;
      expect(await channel.drained()).toMatchObject({ delivered: 3 });
      expect(channel.requests.filter(({ path }) => path?.endsWith("login"))).toEqual([]);
    });

    test("413: halves them, in order, until they fit", async () => {
      const channel = take(kind);
      channel.answer = tooLargeAbove(3);
      await channel.send(range(20));

      expect(await channel.drained()).toMatchObject({ delivered: 20, deadLetters: 0 });
      expect(channel.arrived).toEqual(range(20));
    });

    test("413: makes a dead letter of what cannot be halved", async () => {
      const channel = take(kind);
      channel.answer = tooLargeAbove(0);
      await channel.send([1]);

      expect(await channel.drained()).toMatchObject({ delivered: 0, deadLetters: 1 });
      expect(await channel.deadLetters()).toMatchObject([{ status: 413, reason: "too big", units: 1 }]);
    });

    test("400: makes a dead letter of the one that is always refused, and the rest flow", async () => {
      const channel = take(kind);
      channel.answer = refusing(7);
      await channel.send(range(20));
      await channel.send([21]);

      expect(await channel.drained()).toMatchObject({ accepted: 21, delivered: 20, deadLetters: 1 });
      expect(channel.arrived).toEqual(range(21).filter((number) => number !== 7));
      expect(await channel.deadLetters()).toMatchObject([
        { status: 400, reason: "out of bounds", unit: kind, units: 1 },
      ]);
    });
  });

  test("tries again after a timeout", async () => {
    const channel = take("impatient");
    channel.answer = ({ index }) => (index === 0 ? NEVER : undefined);
    await channel.send([1]);

    expect(await channel.drained()).toMatchObject({ delivered: 1 });
    expect((await channel.queue()).lastError.status).toBe(0);
  });

  test.each(NO_VERSION_2)("%i with no Written header to 2.0: sends 1.0, and remembers to", async (status) => {
    const channel = take("v2");
    channel.answer = onlyVersion1(status);
    for (const number of [1, 2]) {
      await channel.send([number]);
      await channel.drained();
    }

    expect(channel.requests.map(({ format }) => format)).toEqual([V2, V1, V1]);
    expect(channel.arrived).toEqual([1, 2]);
  });

  test("goes back to 2.0 when the upstream refuses 1.0, and loses only what it refused", async () => {
    const channel = take("v2");
    channel.answer = (request) => (request.format === V1 ? { status: 415 } : refusing(1)(request));
    await channel.send(range(2));
    await channel.send([3]);

    expect(await channel.drained()).toMatchObject({ delivered: 2, deadLetters: 1 });
    expect(await channel.deadLetters()).toMatchObject([{ status: 400, reason: "out of bounds" }]);
  });

  test("holds what the upstream takes in neither version", async () => {
    const channel = take("v2");
    channel.answer = () => ({ status: 415 });
    await channel.send([1]);
    await channel.until(({ state }) => state === "held");
    channel.answer = () => undefined;

    expect(await channel.drained()).toMatchObject({ delivered: 1, deadLetters: 0 });
  });

  test("400 with a Written header to 2.0 is a refusal", async () => {
    const channel = take("v2");
    channel.answer = refusingData({ status: 400, headers: { "x-prometheus-remote-write-samples-written": "0" } });
    await channel.send([1]);

    expect(await channel.drained()).toMatchObject({ deadLetters: 1 });
    expect(channel.requests.map(({ format, numbers }) => [format, numbers])).toEqual([
      [V2, [1]],
      [V2, []],
    ]);
  });
});

describe.each(HOMES)("proxied under %s", (home) => {
  const { take, urlOf } = useRelay(home, "proxy");

  async function expectPushedBack(channel, attempts) {
    const { status, headers } = await refusalOf(channel.send([1]));
    expect([status, headers.has("retry-after")]).toEqual([503, true]);
    expect(channel.requests).toHaveLength(attempts);
    expect((await channel.queue())?.counters.accepted ?? 0).toBe(0);
  }

  describe.each(KINDS)("%s", (kind) => {
    test("2xx: succeeds once the upstream has them, and counts them", async () => {
      const channel = take(kind);
      await channel.send(range(5));

      expect(channel.arrived).toEqual(range(5));
      expect((await channel.queue()).counters).toMatchObject({ accepted: 5, delivered: 5, waiting: 0 });
    });

    test.each(PASSING)("%s: tries once more, then answers 503", async (_, reply) => {
      const channel = take(kind);
      channel.answer = ({ index }) => (index < 3 ? reply : undefined);
      await expectPushedBack(channel, 2);

      await channel.send([1]);
      expect(channel.arrived).toEqual([1]);
    });

    test("passes on a Retry-After that is too long to wait out", async () => {
      const channel = take(kind);
      channel.answer = () => ({ status: 429, headers: { "retry-after": "42" } });
      const { status, headers } = await refusalOf(channel.send([1]));

      expect([status, headers.get("retry-after"), channel.requests.length]).toEqual([503, "42", 1]);
    });

    test.each(HELD)("%i: answers 503, since the sender is not at fault", async (status) => {
      const channel = take(kind);
      channel.answer = () => ({ status, headers: { location: urlOf(channel.tenant, "login") } });
      // Only the SUSE upstream has a credential that can be renewed.
      await expectPushedBack(channel, kind === "bundles" && status !== 415 ? 2 : 1);
    });

    test("413: answers 413", async () => {
      const channel = take(kind);
      channel.answer = tooLargeAbove(3);

      expect(await refusalOf(channel.send(range(4)))).toMatchObject({ status: 413 });
      expect(channel.requests).toHaveLength(1);
    });

    test("400: answers 400 with the upstream's reason", async () => {
      const channel = take(kind);
      channel.answer = refusing(2);

      const { status, message } = await refusalOf(channel.send(range(4)));
      expect([status, message]).toEqual([400, expect.stringContaining("out of bounds")]);
      expect(await channel.deadLetters()).toEqual([]);
    });
  });

  test("tries once more after a timeout, then answers 503", async () => {
    const channel = take("impatient");
    channel.answer = () => NEVER;
    await expectPushedBack(channel, 2);
  });

  test.each(NO_VERSION_2)("%i with no Written header to 2.0: sends 1.0 as its one retry", async (status) => {
    const channel = take("v2");
    channel.answer = onlyVersion1(status);
    await channel.send([1]);
    await channel.send([2]);

    expect(channel.requests.map(({ format }) => format)).toEqual([V2, V1, V1]);
    expect(channel.arrived).toEqual([1, 2]);
  });

  test("goes back to 2.0 when the upstream stops taking 1.0", async () => {
    const channel = take("v2");
    channel.answer = onlyVersion1(415);
    await channel.send([1]);
    channel.answer = ({ format }) => (format === V1 ? { status: 415 } : undefined);
    await channel.send([2]);

    expect(channel.requests.map(({ format }) => format)).toEqual([V2, V1, V1, V2]);
  });

  test("shows a proxied destination that turns the relay away", async () => {
    const channel = take("samples");
    channel.answer = () => ({ status: 403 });
    await refusalOf(channel.send([1]));

    expect(await channel.faults()).toMatchObject([{ kind: "upstream_held", severity: "error" }]);
  });
});
