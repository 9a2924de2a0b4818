import { readFileSync } from "node:fs";
import snappyjs from "snappyjs";
import { describe, expect, it } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { kernelBytes } from "../../../src/codec/kernel/memory.ts";
import { compress, decodedLength, decompress, joinBlocks } from "../../../src/codec/snappy/block.ts";

const recorded = (name) => readFileSync(`test/fixtures/recorded/snappy/${name}`);
const same = (a, b) => Buffer.compare(a, b) === 0;
const text = (bytes) => Buffer.from(bytes).toString();
const block = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

describe("block Snappy", () => {
  it.each(["go.block", "java.block"])("reads %s", (name) => {
    expect(same(decompress(recorded(name)), recorded("input.bin"))).toBe(true);
  });

  it("writes and reads the empty block as one zero byte", () => {
    expect([...compress(new Uint8Array())]).toEqual([0]);
    expect(decompress(recorded("empty.go.block"))).toHaveLength(0);
  });

  it.each([1, 16, 17, 60, 61, 256, 257, 65_535, 65_536, 65_537, 2 ** 20, 2 ** 20 + 1])(
    "agrees with snappyjs both ways on %i bytes of noise and of repetition",
    (length) => {
      const random = new Random(length);
      for (const input of [Buffer.from(random.bytes(length)), Buffer.alloc(length, "telemetry")]) {
        expect(same(snappyjs.uncompress(compress(input)), input)).toBe(true);
        expect(same(decompress(snappyjs.compress(input)), input)).toBe(true);
      }
    },
  );

  it("repeats a pattern of every period for every length", () => {
    for (let period = 1; period <= 70; period++) {
      const pattern = Buffer.from(Array.from({ length: period }, (_, i) => i + 1));
      for (let length = 1; length <= 64; length++) {
        const bytes = block([0x80 | ((period + length) & 127), (period + length) >> 7], [60 << 2, period - 1], pattern);
        const decoded = decompress(block(bytes, [((length - 1) << 2) | 2, period, 0]));
        expect(same(decoded, Buffer.alloc(period + length, pattern))).toBe(true);
      }
    }
  });

  describe("far from both ends, where the decoder takes its quick path", () => {
    const noise = new Random(1).bytes(256);
    const literal = [60 << 2, 255, ...noise];
    const withCopy = (offset, length) =>
      block([0x80 | length, 4], literal, [((length - 1) << 2) | 2, offset & 255, offset >> 8], literal);

    it("copies every length from every near offset", () => {
      for (const offset of [...Array.from({ length: 70 }, (_, i) => i + 1), 255, 256]) {
        for (let length = 1; length <= 64; length++) {
          const copied = Buffer.alloc(length, noise.subarray(-offset));
          expect(same(decompress(withCopy(offset, length)), block(noise, copied, noise))).toBe(true);
        }
      }
    });

    it.each([0, 257, 65_535])("refuses a copy with the offset %i", (offset) => {
      expect(() => decompress(withCopy(offset, 20))).toThrow("offset 260");
    });
  });

  it("reads four-byte offsets and lengths, which common encoders never write", () => {
    expect(text(decompress(block([6, 63 << 2, 2, 0, 0, 0], "abc", [(2 << 2) | 3, 3, 0, 0, 0])))).toBe("abcabc");
  });

  it.each([
    ["a copy from before the start", block([8, 0], "a", [(3 << 2) | 1, 2]), "offset 3"],
    ["a copy with offset zero", block([5, 0], "a", [1, 0]), "offset 3"],
    ["a literal that is cut short", block([5, 4 << 2], "abc"), "offset 1"],
    ["a literal of 4 GiB", block([5, 63 << 2, 255, 255, 255, 255], "abcde"), "offset 1"],
    ["more output than declared", block([2, 2 << 2], "abc"), "offset 1"],
    ["less output than declared", block([4, 2 << 2], "abc"), "ends before its declared length"],
    ["a copy that lacks its offset", block([5, 0], "a", [(3 << 2) | 2, 1]), "offset 3"],
    ["no length", block([]), "does not start with a length"],
    ["a length that never ends", block([255, 255, 255, 255, 255, 1]), "does not start with a length"],
  ])("refuses %s", (_, bytes, message) => {
    expect(() => decompress(bytes)).toThrow(message);
  });

  it("refuses a declared length that is over the limit, or that the block cannot reach, before allocating", () => {
    const before = kernelBytes().length;
    expect(() => decompress(block([0xff, 0xff, 0xff, 0xff, 0x0f, 0], "a"))).toThrow("over the limit of 512 MiB");
    expect(() => decompress(block([0xff, 0xff, 0xff, 0x7f, 0], "a"))).toThrow("ends before");
    expect(kernelBytes().length).toBe(before);
  });

  it("accepts a block of exactly maxBytes", () => {
    const bytes = compress(new Uint8Array(1000));
    expect(decompress(bytes, 1000)).toHaveLength(1000);
    expect(() => decompress(bytes, 999)).toThrow("decodes to 1000 bytes");
  });

  it("joins blocks without decoding them", () => {
    const parts = ["one ".repeat(100), "", "two ".repeat(40_000)];
    const joined = joinBlocks(parts.map((part) => compress(Buffer.from(part))));
    expect(decodedLength(joined)).toBe(parts.join("").length);
    expect(text(snappyjs.uncompress(joined))).toBe(parts.join(""));
  });
});
