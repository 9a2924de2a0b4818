// The two streams of snappy-java. Both put a big-endian length before each block, and neither has a checksum.
import { concatBytes, startsWith, utf8 } from "../../../model/bytes.ts";
import { KiB, LIMITS } from "../../../model/limits.ts";
import { formatBytes } from "../../../model/text.ts";
import { compress } from "../block.ts";
import { type Chunk, compressedChunk, type StreamFormat } from "./format.ts";
import { damage, type Reading, type Source } from "./source.ts";

export const JAVA_MAGIC = [0x82, ...utf8("SNAPPY"), 0];
const VERSION = 1;
const CHUNK_BYTES = 32 * KiB;

/** `SnappyOutputStream`. After the magic come the writer's version and the oldest that can read it. */
export const java: StreamFormat = {
  header: [...JAVA_MAGIC, ...bigEndian(VERSION), ...bigEndian(VERSION)],
  chunkBytes: CHUNK_BYTES,
  writeChunk: lengthAndBlock,
  *read(source) {
    while (yield* source.hasMore()) {
      const isHeader = source.offset === 0 || startsWith(yield* source.peek(1), JAVA_MAGIC.slice(0, 1));
      if (isHeader) yield* readHeader(source);
      else yield yield* readBlock(source, LIMITS.snappyChunkBytes);
    }
  },
};

/** Hadoop's codec has no header. Each run of blocks follows the length of its content. */
export const hadoop: StreamFormat = {
  header: [],
  chunkBytes: CHUNK_BYTES,
  writeChunk: (content) => concatBytes([bigEndian(content.length), lengthAndBlock(content)]),
  *read(source) {
    while (yield* source.hasMore()) {
      for (let left = yield* readNumber(source); left > 0; ) {
        const chunk = yield* readBlock(source, Math.min(left, LIMITS.snappyChunkBytes));
        left -= chunk.length;
        yield chunk;
      }
    }
  },
};

function* readHeader(source: Source): Reading<void> {
  yield* source.expect(JAVA_MAGIC, "snappy-java's header");
  yield* readNumber(source);
  const start = source.offset;
  const oldestReader = yield* readNumber(source);
  if (oldestReader > VERSION) throw damage(start, `it needs version ${oldestReader} of snappy-java's format`);
}

function* readBlock(source: Source, maxBytes: number): Reading<Chunk> {
  const start = source.offset;
  const length = yield* readNumber(source);
  if (length > LIMITS.snappyChunkBytes) {
    throw damage(start, `a block has ${length} bytes, over the limit of ${formatBytes(LIMITS.snappyChunkBytes)}`);
  }
  const block = yield* source.take(length);
  return compressedChunk(block, source.offset - length, maxBytes);
}

function* readNumber(source: Source): Reading<number> {
  return (yield* source.take(4)).reduce((value, byte) => value * 256 + byte, 0);
}

function lengthAndBlock(content: Uint8Array): Uint8Array {
  const block = compress(content);
  return concatBytes([bigEndian(block.length), block]);
}

function bigEndian(value: number): Uint8Array {
  return Uint8Array.of(value >>> 24, value >>> 16, value >>> 8, value);
}
