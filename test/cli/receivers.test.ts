import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { looksLikeLineProtocol } from "../../src/cli/file-kind.ts";
import { runCli } from "../support/cli.ts";
import { RECORDED_INFLUX } from "../support/influx.ts";
import { labelsAt, seriesAt } from "../support/metrics.ts";
import { counterOf, gaugeOf, pointOf, protobufOf, requestOf, TIME_MS } from "../support/otlp.ts";
import { sharedRelay, tokenOf } from "../support/receivers.ts";
import { scratchFolder } from "../support/relay.ts";

const shared = sharedRelay();
const inspect = (input, ...flags) => runCli(["inspect", "-", ...flags], { input });
const send = (input, ...flags) =>
  runCli(["send", "-", ...flags], { input, env: { RELAY_URL: shared.relay.url, RELAY_TOKEN: tokenOf("plain") } });
const request = requestOf([gaugeOf("a.b"), counterOf("d", [pointOf()], 1)]);

describe.each([
  ["protobuf", gzipSync(protobufOf(request))],
  ["JSON", `\ufeff${JSON.stringify(request, null, 2)}`],
])("OTLP in %s", (encoding, body) => {
  test("is inspected as the series that it becomes, with what would be refused", async () => {
    const { code, stdout } = await inspect(body);
    expect(code).toBe(1);
    expect(stdout).toContain(`# OTLP metrics in ${encoding}`);
    expect(stdout).toContain(`\na_b 1 ${TIME_MS}\n`);
    expect(stdout).toMatch(/would refuse: the metric "d" has delta/);
  });

  test("is sent, and a partial success is shown and fails the command", async () => {
    const stdout = expect.stringMatching(/refused 1 point: the metric "d" has delta/);
    expect(await send(body)).toMatchObject({ code: 1, stdout });
    expect(labelsAt(shared.upstream)).toEqual([{ __name__: "a_b" }]);
  });
});

test("inspect translates OTLP by a configuration's block", async () => {
  const config = join(scratchFolder(), "relay.yaml");
  writeFileSync(config, "otlp: { translation_strategy: NoTranslation }\n");
  const { json } = await inspect(protobufOf(request), "--config", config, "--json");
  expect(json().series).toMatchObject([{ labels: { __name__: "a.b" } }]);
});

describe("line protocol", () => {
  test("is inspected with no invented timestamp, and its strings are counted", async () => {
    const { code, stdout } = await inspect('pump,site=north flow=3.5,state="ok" 5\npump on=t\n', "--precision", "m");
    expect(code).toBe(0);
    expect(stdout).toContain("# 2 series, 2 samples, 1 string field left out\n");
    expect(stdout).toContain('pump_flow{site="north"} 3.5 300000\npump_on 1\n');
  });

  test("is sent with its precision and database, and a bad line is named", async () => {
    const { code, stderr } = await send("a b=1 5\na b=oops\n", "--precision", "m", "--db", "plant");
    expect([code, stderr]).toEqual([2, expect.stringContaining("line 2")]);
    expect(seriesAt(shared.upstream)).toEqual([
      { labels: { __name__: "a_b", db: "plant" }, samples: [{ value: 1, timestamp: 300_000 }] },
    ]);
  });

  test("is told from exposition text by its first line", () => {
    const isLines = (text) => looksLikeLineProtocol(Buffer.from(text));
    expect([...RECORDED_INFLUX.map(({ body }) => body), "a,path=/{id} b=1"].filter((text) => !isLines(text))).toEqual(
      [],
    );
    expect(["a 1", 'a{b="c d=e"} 1', 'a {b="c"} 1', '{"a",b="c d=e"} 1', "# a b=1\na 1"].filter(isLines)).toEqual([]);
  });
});

test("a page is pushed under its group, and a group that is not pairs is refused", async () => {
  expect((await send("done 1 1000\n", "--group", "backup/instance/db 1/path@base64/L3Zhcg")).code).toBe(0);
  expect(seriesAt(shared.upstream).map(({ labels }) => labels)).toEqual([
    { __name__: "done", job: "backup", instance: "db 1", path: "/var" },
  ]);
  expect((await send("done 1\n", "--group", "backup/instance")).stderr).toContain("JOB/LABEL/VALUE");
});
