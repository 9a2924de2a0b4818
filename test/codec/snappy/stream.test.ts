import { readdirSync, readFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import snappyjs from "snappyjs";
import { describe, expect, test } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { decodeFramed, encodeFramed, isFramed } from "../../../src/codec/snappy/framed.ts";
import { compress, SnappyCompressionStream, SnappyDecompressionStream } from "../../../src/codec/snappy/index.ts";
import { SNAPPY_FORMATS } from "../../../src/codec/snappy/stream/names.ts";
import { KiB, LIMITS, MiB } from "../../../src/model/limits.ts";
import { cut, pipeAll } from "../../support/streams.ts";

const FOLDER = "test/fixtures/recorded/snappy";
const recorded = (name) => readFileSync(`${FOLDER}/${name}`);
const INPUT = recorded("input.bin");
const STREAM_FORMATS = SNAPPY_FORMATS.filter((format) => format !== "block");

const encode = (bytes, format) => pipeAll([bytes], new SnappyCompressionStream(format));
const decode = (bytes, format) => pipeAll([bytes], new SnappyDecompressionStream(format));
const bytesOf = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const expectSame = (actual, expected) => expect(Buffer.compare(actual, expected)).toBe(0);

const FRAMED = bytesOf([0xff, 6, 0, 0], "sNaPpY");
const LEGACY = bytesOf([0xff, 6, 0], "sNaPpY");
const JAVA = bytesOf([0x82], "SNAPPY", [0, 0, 0, 0, 1, 0, 0, 0, 1]);
// The CRC-32C of these nine digits is e3069283, the check value of every catalogue. This is it masked.
const DIGITS = "123456789";
const DIGITS_CHECKSUM = [0xe5, 0xb0, 0x8a, 0xc7];
const DIGITS_BLOCK = bytesOf([9, 8 << 2], DIGITS);
const DIGITS_CHUNK = bytesOf([1, 13, 0, 0], DIGITS_CHECKSUM, DIGITS);

describe("reading", () => {
  const files = readdirSync(FOLDER).filter((name) => /\.(block|framed|stream|hadoop)$/.test(name));

  test.each(files)("detects and decodes the recorded %s, however it is cut", async (name) => {
    const copies = name.startsWith("empty") ? 0 : name.startsWith("concatenated") ? 2 : 1;
    const expected = bytesOf(...Array(copies).fill(INPUT));
    const random = new Random(1);
    expectSame(await decode(recorded(name)), expected);
    const pieces = cut(recorded(name), () => random.pick([0, 1, 1, 2, 3, 7, 500]));
    expectSame(await pipeAll(pieces, new SnappyDecompressionStream()), expected);
  });

  test.each([
    [
      "raw and compressed legacy chunks",
      [LEGACY, [1, 13, 0], DIGITS_CHECKSUM, DIGITS, [0, 15, 0], DIGITS_CHECKSUM, DIGITS_BLOCK],
    ],
    ["padding and skippable chunks", [FRAMED, [0xfe, 2, 0, 0, 7, 7], DIGITS_CHUNK, [0x80, 0, 0, 0], DIGITS_CHUNK]],
    ["snappy-java streams one after another", [JAVA, [0, 0, 0, 11], DIGITS_BLOCK, JAVA, [0, 0, 0, 11], DIGITS_BLOCK]],
    ["a Hadoop run of several blocks", [[0, 0, 0, 18], [0, 0, 0, 11], DIGITS_BLOCK, [0, 0, 0, 11], DIGITS_BLOCK]],
  ])("reads %s, a byte at a time", async (_, parts) => {
    const content = await pipeAll(
      cut(bytesOf(...parts), () => 1),
      new SnappyDecompressionStream(),
    );
    expect(content.toString()).toBe(DIGITS + DIGITS);
  });

  test.each([
    ["a wrong checksum", [FRAMED, DIGITS_CHUNK, [1, 13, 0, 0, 0, 0, 0, 0], DIGITS], /checksum \(offset 27\)/],
    ["a reserved chunk", [FRAMED, [0x02, 0, 0, 0]], /type 2 is reserved \(offset 10\)/],
    ["the last reserved chunk", [LEGACY, [0x7f, 0, 0]], /type 127 is reserved \(offset 9\)/],
    ["a chunk cut short", [FRAMED, DIGITS_CHUNK.subarray(0, 12)], /middle of a chunk \(offset 22\)/],
    ["a header cut short", [FRAMED, [0, 9]], /middle of a chunk \(offset 12\)/],
    ["padding cut short", [FRAMED, [0xfe, 9, 0, 0, 1]], /middle of a chunk \(offset 15\)/],
    ["a chunk with no room for its checksum", [FRAMED, [1, 3, 0, 0, 1, 2, 3]], /cannot have 3 bytes \(offset 10\)/],
    ["a raw chunk over 64 KiB", [FRAMED, [1, 5, 0, 1]], /cannot have 65541 bytes \(offset 10\)/],
    ["a legacy chunk over 32 KiB", [LEGACY, [0, 7, 0, 0, 0, 0, 0, 0x81, 0x80, 2]], /32769 bytes.*\(offset 16\)/],
    ["a damaged block", [FRAMED, [0, 8, 0, 0], DIGITS_CHECKSUM, [9, 0xfe, 9, 0]], /decoded \(offset 18\)/],
    ["a wrong second identifier", [FRAMED, [0xff, 6, 0, 0], "snappy"], /stream identifier \(offset 10\)/],
    ["a later version of snappy-java", [JAVA.subarray(0, 15), [2]], /version 2 .*\(offset 12\)/],
    ["a huge snappy-java block", [JAVA, [0x7f, 0, 0, 0]], /over the limit of 16 MiB \(offset 16\)/],
    ["a snappy-java bomb", [JAVA, [0, 0, 0, 5, 0xff, 0xff, 0xff, 0xff, 7]], /declares 2147483647 bytes.*offset 20/],
    ["a Hadoop block longer than its run", [[0, 0, 0, 8], [0, 0, 0, 11], DIGITS_BLOCK], /9 bytes.*\(offset 8\)/],
    ["text", ["not Snappy at all"], /not Snappy.*\(offset \d+\)/],
  ])("refuses %s, with its offset", async (_, parts, message) => {
    await expect(decode(bytesOf(...parts))).rejects.toThrow(message);
    await expect(
      pipeAll(
        cut(bytesOf(...parts), () => 1),
        new SnappyDecompressionStream(),
      ),
    ).rejects.toThrow(message);
  });

  test.each(["framed", "legacy", "java"])("refuses a block when told to read %s", async (format) => {
    await expect(decode(DIGITS_BLOCK, format)).rejects.toThrow(/expected .*\(offset 0\)/);
  });

  test("gives the content before the damage, and none after", async () => {
    const stream = bytesOf(FRAMED, DIGITS_CHUNK, [2, 0, 0, 0], DIGITS_CHUNK);
    const reader = ReadableStream.from([stream]).pipeThrough(new SnappyDecompressionStream()).getReader();
    expect(Buffer.from((await reader.read()).value).toString()).toBe(DIGITS);
    await expect(reader.read()).rejects.toThrow("offset 27");
  });
});

describe("writing", () => {
  test.each(SNAPPY_FORMATS)("%s round-trips at every size around a chunk's", async (format) => {
    for (const size of [0, 1, 32 * KiB - 1, 32 * KiB, 32 * KiB + 1, 64 * KiB, 64 * KiB + 1, INPUT.length]) {
      const content = INPUT.subarray(0, size);
      expectSame(await decode(await encode(content, format)), content);
    }
  });

  test.each(SNAPPY_FORMATS)("%s is the same whether written at once or in small pieces", async (format) => {
    const random = new Random(2);
    const pieces = cut(INPUT, () => random.int(0, 200));
    expectSame(await pipeAll(pieces, new SnappyCompressionStream(format)), await encode(INPUT, format));
  });

  test("writes the bytes that the two framing formats describe", async () => {
    expect(await encode(bytesOf(DIGITS))).toEqual(bytesOf(FRAMED, DIGITS_CHUNK));
    expect(await encode(bytesOf(DIGITS), "legacy")).toEqual(bytesOf(LEGACY, [1, 13, 0], DIGITS_CHECKSUM, DIGITS));
  });

  test("cuts legacy chunks at 32 KiB, and stores raw those that hardly shrink", async () => {
    const stream = await encode(INPUT, "legacy");
    const chunks = [];
    for (let at = LEGACY.length; at < stream.length; at += 3 + stream.readUInt16LE(at + 1)) {
      const data = stream.subarray(at + 7, at + 3 + stream.readUInt16LE(at + 1));
      chunks.push([stream[at], (stream[at] === 0 ? snappyjs.uncompress(data) : data).length]);
    }
    expect(chunks.map(([type]) => type)).toEqual([0, 0, 0, 1, 1]);
    expect(chunks.map(([, length]) => length)).toEqual([32768, 32768, 32768, 32768, 22528]);
  });

  test("refuses text, and a format that it does not know", async () => {
    await expect(pipeAll(["text"], new SnappyCompressionStream())).rejects.toThrow("takes bytes");
    expect(() => new SnappyCompressionStream("gzip")).toThrow('Unknown Snappy format "gzip"');
  });
});

describe("as Web streams", () => {
  test.each(STREAM_FORMATS)("%s decodes a large write only as fast as it is read", async (format) => {
    const { readable, writable } = new SnappyDecompressionStream();
    let written = false;
    const write = writable.getWriter().write(await encode(new Uint8Array(4 * MiB), format));
    write.then(() => (written = true));
    const reader = readable.getReader();
    for (let read = 0; read < 4 * MiB; read += (await reader.read()).value.length) {
      await setImmediate();
      expect(written).toBe(false);
    }
    await write;
  });

  test.each(SNAPPY_FORMATS)("%s lets a writer reuse its buffer once a write is done", async (format) => {
    async function throughOneBuffer(bytes, { readable, writable }) {
      const output = new Response(readable).arrayBuffer();
      const writer = writable.getWriter();
      const reused = new Uint8Array(100_000);
      for (const piece of cut(bytes, () => reused.length)) {
        reused.set(piece);
        await writer.write(reused.subarray(0, piece.length));
        reused.fill(0);
      }
      await writer.close();
      return Buffer.from(await output);
    }
    const encoded = await throughOneBuffer(INPUT, new SnappyCompressionStream(format));
    expectSame(await throughOneBuffer(encoded, new SnappyDecompressionStream()), INPUT);
  });

  test("cancels its source when the reader leaves", async () => {
    const cancelled = new Promise((cancel) => {
      const endless = new ReadableStream({ pull: (controller) => controller.enqueue(INPUT), cancel });
      const reader = endless.pipeThrough(new SnappyCompressionStream()).getReader();
      reader.read().then(() => reader.cancel("enough"));
    });
    expect(await cancelled).toBe("enough");
  });

  test("passes on its source's failure, so that a broken input never looks complete", async () => {
    function* failing() {
      yield INPUT;
      throw new Error("disk failed");
    }
    await expect(pipeAll(failing(), new SnappyCompressionStream())).rejects.toThrow("disk failed");
  });
});

describe("a whole framed body", () => {
  test("is told from a block, also one that starts with the same bytes", async () => {
    const lookalike = compress(Uint8Array.from({ length: 895 }, () => 0x73));
    expect([...lookalike.subarray(0, 4)]).toEqual([...LEGACY.subarray(0, 4)]);
    const bodies = [recorded("go.framed"), await encode(INPUT, "legacy"), recorded("go.block"), lookalike, bytesOf()];
    expect(bodies.map(isFramed)).toEqual([true, true, false, false, false]);
  });

  test("decodes at its limit, and is refused one byte over", async () => {
    for (const body of [recorded("go.framed"), encodeFramed(INPUT), await encode(INPUT, "legacy")]) {
      expectSame(decodeFramed(body, INPUT.length), INPUT);
      expect(() => decodeFramed(body, INPUT.length - 1)).toThrow(expect.objectContaining({ status: 413 }));
    }
  });

  test("is refused for its size before any chunk is decoded", () => {
    const body = Buffer.from(encodeFramed(new Uint8Array(2 * MiB)));
    body[14] ^= 1;
    expect(() => decodeFramed(body, 2 * MiB)).toThrow("checksum");
    expect(() => decodeFramed(body, MiB)).toThrow("limit of 1 MiB");
  });

  test("may have only so many chunks, even empty ones", () => {
    const padded = (count) => bytesOf(FRAMED, Buffer.alloc(4 * count, Buffer.of(0xfe, 0, 0, 0)));
    expect(decodeFramed(padded(LIMITS.framedChunks - 1), MiB)).toHaveLength(0);
    expect(() => decodeFramed(padded(LIMITS.framedChunks), MiB)).toThrow("50,000 chunks");
  });
});
