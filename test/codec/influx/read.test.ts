import { expect, test } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { LIMITS } from "../../../src/model/limits.ts";
import { NOW_MS, parseLines, RECORDED_INFLUX } from "../../support/influx.ts";

const namesOf = (body) => parseLines(body).series.map(({ labels }) => labels.__name__);
const tags = (count) => Array.from({ length: count }, (_, i) => `,t${i}=v`).join("");

test("each recorded body becomes what vmagent forwarded", () => {
  expect(RECORDED_INFLUX).toHaveLength(60);
  for (const { path, body, series } of RECORDED_INFLUX) {
    const query = Object.fromEntries(new URL(path, "http://relay").searchParams);
    expect([body, parseLines(body, query).series]).toEqual([body, series]);
  }
});

test.each([
  ["n", "1798100000123456789", 1_798_100_000_123],
  ["µ", "1798100000123456", 1_798_100_000_123],
  ["m", "29968333", 1_798_099_980_000],
  ["h", "499472", 1_798_099_200_000],
  ["s", "-5", -5000],
  [undefined, "1798100000", 1_798_100_000_000],
  [undefined, "1798100000123", 1_798_100_000_123],
  [undefined, "1798100000123456", 1_798_100_000_123],
  [undefined, "", NOW_MS],
  ["s", "", NOW_MS - 345],
])("with the precision %s, the timestamp %j is %i", (precision, timestamp, ms) => {
  expect(parseLines(`a b=1 ${timestamp}`, { precision }).series).toMatchObject([{ ms }]);
});

test("an unknown precision is refused", () => {
  expect(() => parseLines("a b=1", { precision: "sec" })).toThrow('precision is "sec": give ns');
});

test("every decimal becomes the nearest double", () => {
  const random = new Random(1);
  const digits = (most) => random.text(random.int(1, most), "0123456789");
  const written = [
    ...["9007199254740993", "9007199254740992.5", "4503599627370497.5", "-0", ".5", "5.", "+1", "1e-320"],
    ...random.list(10_000, 10_000, () => String(random.next() * 10 ** random.int(-3, 12))),
    ...random.list(10_000, 10_000, () => `-${digits(10)}.${digits(14)}`),
  ];
  const { series } = parseLines(written.map((text) => `a b=${text}`).join("\n"));
  expect(series.map(({ value }) => value)).toEqual(written.map(Number));
  expect(parseLines("a b=18446744073709551615u").series[0].value).toBe(2 ** 64);
});

test("string fields are left out and counted, whatever they hold", () => {
  const body = 'a s="x, y=1 \\" \\\\",b=1,n="12"\nonly s="two\nlines b=2" 5\nc d=3';
  expect(parseLines(body)).toMatchObject({ stringFields: 3, complaint: "" });
  expect(namesOf(body)).toEqual(["a_b", "c_d"]);
});

test.each([
  ["a byte order mark on each of two joined files", Buffer.from("\ufeffa b=1\r\n\ufeffé c=2\r\n")],
  ["UTF-16, as PowerShell writes it", Buffer.from("\ufeffa b=1\r\né c=2\r\n", "utf16le")],
])("%s is read as a clean file is", (_, body) => {
  expect(parseLines(body)).toEqual(parseLines("a b=1\né c=2"));
});

test("blanks around a line and between its parts, empty tags and no measurement are taken", () => {
  const { series } = parseLines("  a,t=,=v,u=1=2   b=1   5 \r\n\t\r\n,db=own c=2\t\n", { db: "query" });
  expect(series.map(({ labels }) => labels)).toEqual([
    { __name__: "a_b", db: "query", u: "1=2" },
    { __name__: "c", db: "own" },
  ]);
});

test.each([
  ["a", "has no fields"],
  ["a,t b=1", 'has a tag with no = (write a space or a comma in a name with a backslash before it), at "t b=1"'],
  ["a,t=1,t=2 b=1", "has a tag twice"],
  ["a,__name__=x b=1", "one named __name__"],
  ["a,t=x y b=1", "has a field that is not name=value"],
  ["a b=1,", "has a field that is not name=value"],
  ["a b=1,c=", 'has a value that is not a number, a boolean or a string in double quotes, at "c="'],
  ["a b=1,c=fine", "has a value that is not"],
  ["a b=1.5i", "has a value that is not"],
  ["a b=-", "has a value that is not"],
  ["a b=1e999", "has a value that is not"],
  ['a b="open', "has a string with no closing quote"],
  ["a b=1 1.5", "whole number as its timestamp"],
  ["a b=1 5 6", "whole number as its timestamp"],
  ["a b=1 9999999999999999999", "whole number as its timestamp"],
  ["a b=1 -9000000000000000000", "out of range"],
  ["a,t=\xe9 b=1", "is not UTF-8"],
  ["a \xe9=1", "is not UTF-8"],
  [`a${tags(LIMITS.labelsPerSeries)} b=1`, "limit of 256 labels"],
])("the bad line %j is named, and the lines around it are taken", (line, words) => {
  const body = Buffer.from(
    `# first\nbefore b=1\n${line}\nafter${tags(LIMITS.labelsPerSeries - 1)} s="x",b=2\n`,
    "latin1",
  );
  const { complaint } = parseLines(body);
  expect(complaint).toMatch(/^1 line refused: line 3 /);
  expect(complaint).toContain(words);
  expect(namesOf(body)).toEqual(["before_b", "after_b"]);
});

test("a body that would grow past the limits is refused whole", () => {
  const wide = `a,t=${"v".repeat(LIMITS.decodedBytes / 16)} ${Array(20).fill("b=1").join()}`;
  for (const body of [wide, "a b=1\n".repeat(LIMITS.seriesPerRequest + 1)]) {
    expect(() => parseLines(body)).toThrow(/200,000 series and 16 MiB.*metric_batch_size/);
  }
});
