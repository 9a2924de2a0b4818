import { expect, test } from "vitest";
import { MiB } from "../../src/model/limits.ts";
import { RecordLog } from "../../src/storage/record-log.ts";
import { memorySql } from "../support/sqlite.ts";

function openLog() {
  const sql = memorySql();
  sql.query("CREATE TABLE log (id INTEGER PRIMARY KEY, bytes BLOB NOT NULL)");
  return { sql, log: new RecordLog(sql, "log") };
}

// With its header, one of these fills a row exactly.
test.each([0, MiB - 21, MiB - 20, MiB - 19, 3 * MiB])(
  "a record of %i bytes reads back whole, from rows that fit",
  (size) => {
    const { sql, log } = openLog();
    const large = Buffer.alloc(size, "seven b");
    log.append(1, 1, [large, Uint8Array.of(9)]);
    log.append(1, 2, []);
    const [first, second] = log.read(1);
    expect([large.equals(first.parts[0]), first.parts[1], second.header]).toEqual([true, Uint8Array.of(9), 2]);
    expect(sql.query("SELECT max(length(bytes)) AS most FROM log")[0].most).toBeLessThanOrEqual(MiB);
  },
);

test("records are removed from the front of one list", () => {
  const { log } = openLog();
  for (const header of ["a", "b"]) for (const list of [1, 2, 70_000]) log.append(list, header, []);
  log.remove(1);
  log.remove(2, log.read(2).next().value.end);
  const headers = log.lists().map((list) => [list, Array.from(log.read(list), ({ header }) => header).join("")]);
  expect(headers).toEqual([
    [2, "b"],
    [70_000, "ab"],
  ]);
});
