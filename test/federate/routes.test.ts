import { beforeAll, describe, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { HOMES, startRelay } from "../support/relay.ts";
import { ADMIN_TOKEN, federate, held, post, uploader, write } from "../support/telemeter.ts";

const send = (relay, body) => post(relay, "/api/v1/import/prometheus", { body });

describe.each(HOMES)("with no configuration under %s", (home) => {
  let relay;

  beforeAll(async () => {
    relay = await startRelay({ home });
  });

  test("holds the newest sample of each series, for every reader and over a crash", async () => {
    await send(relay, 'a{i="1"} 1 1000\na{i="2"} 1 3000\na{i="3"} 1 1000\n');
    await send(relay, 'a{i="1"} 2 2000\na{i="2"} 2 2000\n');
    const newest = ['a{i="1"} 2', 'a{i="2"} 1', 'a{i="3"} 1'];
    expect(await Promise.all([held(relay, "a"), held(relay, "a")])).toEqual([newest, newest]);
    await relay.kill();
    await relay.restart();
    expect(await held(relay, "a")).toEqual(newest);
  });

  test.each(["remote-write-1", "remote-write-2"])("drops a series at its stale marker in %s", async (format) => {
    const writeAt = (timestamp, value) =>
      write(relay, "/api/v1/write", undefined, [{ __name__: "s", format }], format, { value, timestamp });
    const lines = () => held(relay, `{format="${format}"}`);
    await writeAt(1000, Number.NaN);
    expect(await lines()).toEqual([`s{format="${format}"} NaN`]);
    await writeAt(3000, "stale");
    await writeAt(2000, 1);
    expect(await lines()).toEqual([]);
    await writeAt(4000, 2);
    expect(await lines()).toEqual([`s{format="${format}"} 2`]);
  });

  test("serves what matches any selector once, and refuses a wrong selector", async () => {
    await send(relay, 'm{i="1"} 1\nm{i="2"} 1\nm{i="3"} 1\nm 1\n');
    expect(await held(relay, 'm{i="1"}', 'm{i=~"1|2"}', 'm{i=""}')).toEqual(["m 1", 'm{i="1"} 1', 'm{i="2"} 1']);
    expect(await held(relay)).toContain('m{i="3"} 1');
    expect((await federate(relay, ["m{"])).status).toBe(400);
  });

  test("escapes values, and quotes names only for a reader that can take that", async () => {
    const labels = { __name__: "http.requests", "k8s.pod": "a", k8s_pod: "b", text: 'x"\\\n🔥' };
    await write(relay, "/api/v1/write", undefined, [labels], "remote-write-1", { value: -0, timestamp: 5 });
    const page = async (accept) => (await federate(relay, ['{text!=""}'], { accept })).text();
    const rest = String.raw`k8s_pod="b",text="x\"\\\n🔥"} -0 5`;
    expect(await page("text/plain;version=1.0.0;escaping=allow-utf-8")).toBe(
      `{"http.requests","k8s.pod"="a",${rest}\n`,
    );
    expect(await page("text/plain;version=0.0.4")).toBe(`http_requests{k8s_pod_="a",${rest}\n`);
  });
});

describe("with a configuration", () => {
  const config = { auth: { anonymous: true, admin_token: ADMIN_TOKEN }, telemeter: {}, federate: { enabled: true } };
  let relay;

  beforeAll(async () => {
    relay = await startRelay({ config });
  });

  test("serves the clusters of every object in one page, and to nobody without a token", async () => {
    const lines = Array.from({ length: 64 }, (_, i) => `up{_id="${i}"} ${i}`);
    for (const [i, line] of lines.entries()) await (await uploader(relay, String(i)))(line);
    expect(await held(relay)).toEqual(lines.sort());
    expect((await fetch(`${relay.url}/federate`)).status).toBe(401);
  });

  test("lets samples expire", async () => {
    await relay.restart({ config: { ...config, federate: { enabled: true, ttl: "1s" } } });
    await until(async () => (await send(relay, "brief 1")) && (await held(relay, "brief")).length === 1);
    await until(async () => (await held(relay)).length === 0);
  });

  test("says how to turn it on", async () => {
    await relay.restart({ config: { ...config, federate: {} } });
    await expect(held(relay)).rejects.toThrow("404: this relay holds no samples: set `federate: {enabled: true}`");
  });
});
