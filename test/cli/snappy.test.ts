import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.ts";

const recorded = (name) => readFileSync(`test/fixtures/recorded/snappy/${name}`);
const INPUT = recorded("input.bin");

test.each([
  [[], "ff060000734e"],
  [["--format", "block"], "80b009"],
  [["--format", "legacy"], "ff0600734e"],
  [["--format", "java"], "82534e41"],
])("encodes with %j, and decodes that without being told the format", async (flags, start) => {
  const encoded = await runCli(["snappy", "encode", ...flags], { input: INPUT });
  expect(encoded.bytes.toString("hex", 0, start.length / 2)).toBe(start);
  const decoded = await runCli(["snappy", "decode"], { input: encoded.bytes });
  expect([decoded.code, decoded.stderr, decoded.bytes.equals(INPUT)]).toEqual([0, "", true]);
});

test("writes what comes before damage, then fails with its offset", async () => {
  const input = recorded("go.framed").subarray(0, 80_000);
  const { code, stderr, bytes } = await runCli(["snappy", "decode"], { input });
  expect(code).toBe(2);
  expect(stderr).toMatch(/^error: .*ends in the middle of a chunk \(offset 80000\)\.\n$/);
  expect(bytes.equals(INPUT.subarray(0, 131_072))).toBe(true);
});

test("reads only the format that it is told to", async () => {
  const { code, stderr } = await runCli(["snappy", "decode", "--format", "java"], { input: recorded("go.framed") });
  expect([code, stderr]).toEqual([2, expect.stringContaining("expected snappy-java's header (offset 0)")]);
});

test("lists the formats when given another", async () => {
  const { code, stderr } = await runCli(["snappy", "encode", "--format", "gzip"]);
  expect([code, stderr]).toEqual([2, expect.stringContaining("block, framed, legacy, java")]);
});
