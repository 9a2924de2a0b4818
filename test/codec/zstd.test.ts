import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { kernelBytes } from "../../src/codec/kernel/memory.ts";
import { decompressZstd, isZstd } from "../../src/codec/zstd.ts";
import { MiB } from "../../src/model/limits.ts";

const fixture = (name) => readFileSync(`test/fixtures/zstd/${name}.zst`);
const source = (name) => readFileSync(`test/fixtures/recorded/remote-write/${name}`, "utf8");
const text = (bytes, limit = MiB) => Buffer.from(decompressZstd(bytes, limit)).toString();
const frame = (...parts) => Buffer.concat([[0x28, 0xb5, 0x2f, 0xfd], ...parts].map((part) => Buffer.from(part)));

const NO_SIZE_AND_LARGEST_WINDOW = [0x00, 0xff];
const rawBlock = (content) => [(content.length << 3) | 1, 0, 0, ...Buffer.from(content)];
const repeatedBlock = (last) => [2 | Number(last), 0, 0x10, 0x61];

describe("zstd", () => {
  it.each([
    ["json.checked", "every-kind.v2.json"],
    ["json.streamed", "every-kind.v2.json"],
    ["small-blocks", "vmagent.json"],
  ])("reads the frame %s", (name, original) => {
    expect(isZstd(fixture(name))).toBe(true);
    expect(text(fixture(name))).toBe(source(original));
  });

  it("joins frames and passes over skippable ones", () => {
    const skippable = Buffer.from([0x53, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 9, 9]);
    const frames = [frame([0x20, 2], rawBlock("ab")), skippable, frame([0x20, 1], rawBlock("c"))];
    expect(text(Buffer.concat(frames))).toBe("abc");
  });

  it("allocates nothing for a huge window or a huge declared size", () => {
    text(fixture("json.checked"));
    const before = kernelBytes().length;
    expect(text(frame(NO_SIZE_AND_LARGEST_WINDOW, rawBlock("a")))).toBe("a");
    expect(() => text(frame([0xe0, 0, 0, 0, 0, 1, 0, 0, 0], rawBlock("a")))).toThrow(
      expect.objectContaining({ status: 413 }),
    );
    expect(kernelBytes().length).toBe(before);
  });

  it("stops a bomb that declares no size at the limit", () => {
    const bomb = frame(NO_SIZE_AND_LARGEST_WINDOW, ...Array(10_000).fill(repeatedBlock(false)), repeatedBlock(true));
    const before = kernelBytes().length;
    expect(() => text(bomb)).toThrow("more than the limit of 1 MiB");
    expect(kernelBytes().length - before).toBeLessThan(3 * MiB);
  });

  it("accepts output of exactly the limit", () => {
    const bytes = frame(NO_SIZE_AND_LARGEST_WINDOW, repeatedBlock(true));
    expect(text(bytes, 131_072)).toBe("a".repeat(131_072));
    expect(() => text(bytes, 131_071)).toThrow("limit");
  });

  it("refuses every truncation of a frame", () => {
    const whole = fixture("json.streamed");
    for (let length = 1; length < whole.length; length++)
      expect(() => text(whole.subarray(0, length))).toThrow("damaged");
  });

  it.each([
    ["a wrong checksum", Buffer.concat([fixture("json.checked").subarray(0, -4), Buffer.alloc(4)]), "damaged"],
    ["less content than declared", frame([0x20, 3], rawBlock("ab")), "damaged"],
    ["bytes after the last frame", frame([0x20, 1], rawBlock("a"), "junk"), "damaged"],
    ["a dictionary", frame([0x21, 7, 1], rawBlock("a")), "dictionary"],
  ])("refuses %s", (_, bytes, message) => {
    expect(() => text(bytes)).toThrow(
      expect.objectContaining({ status: 400, message: expect.stringContaining(message) }),
    );
  });
});
