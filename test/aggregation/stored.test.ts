import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { at, MINUTE, World } from "./world.ts";

const RULE = {
  match: "m",
  interval: "1m",
  without: ["pod"],
  dedup_interval: "10s",
  outputs: ["total", "rate_sum", "sum", "quantiles(0.5)"],
};

/**
 * The tables as release 0.2.0 left them: a checkpoint, a log after it, an open window, and a result that the queue had
 * refused. Pods a and b had counted 1 and 2 a second since 110 seconds before the start. Never write this file again.
 */
const TABLES = JSON.parse(gunzipSync(readFileSync("test/fixtures/aggregation-format-1.json.gz")).toString());

test("state that an earlier release stored goes on under the same rule", async () => {
  const world = new World([RULE]);
  for (const [table, rows] of Object.entries(TABLES)) {
    for (const row of rows) {
      const values = row.map((value) => (value.base64 ? Buffer.from(value.base64, "base64") : value));
      world.sql.query(`INSERT INTO ${table} VALUES (${row.map(() => "?")})`, ...values);
    }
  }
  world.now += 10 * MINUTE;
  world.start();
  world.send([at("m", { pod: "a" }, [-20, 90], [0, 110]), at("m", { pod: "b" }, [0, 220])]);
  await world.pass(2 * MINUTE);
  expect(world.outputs()).toEqual({
    "m:1m_without_pod_total": [
      [-60, 120],
      [0, 330],
    ],
    "m:1m_without_pod_rate_sum": [
      [-60, 3],
      [0, 3],
    ],
    "m:1m_without_pod_sum": [
      [-60, 120],
      [0, 330],
    ],
    'm:1m_without_pod_quantiles{quantile="0.5"}': [
      [-60, 40],
      [0, 140],
    ],
  });
});
