// Snappy's own framing format, and its draft of 2011, which has shorter lengths and chunks.
import { concatBytes, utf8 } from "../../../model/bytes.ts";
import { KiB } from "../../../model/limits.ts";
import { kernelExports } from "../../kernel/instance.ts";
import { inKernelScope, type Span, spanOf } from "../../kernel/memory.ts";
import { compress } from "../block.ts";
import { type Chunk, compressedChunk, type StreamFormat } from "./format.ts";
import { damage, type Reading, type Source } from "./source.ts";

const kernel = kernelExports<{ crc32c(start: number, end: number): number }>();

const TYPE = { compressed: 0x00, raw: 0x01, firstSkippable: 0x80, identifier: 0xff };
const MAGIC = utf8("sNaPpY");
const CHECKSUM_BYTES = 4;
/** A chunk that shrinks less than this is stored raw, which is quicker to read. */
const WORTHWHILE_RATIO = 0.85;
/** At worst a block spends 5 bytes on its length, and 6 on each byte of content. */
const largestBody = (chunkBytes: number) => CHECKSUM_BYTES + 5 + 6 * chunkBytes;

/** Identifiers and padding are given as chunks too, so that a caller can bound the work of reading. */
const NO_CONTENT: Chunk = { length: 0, decode: () => ({ start: 0, end: 0 }) };

class Framing implements StreamFormat {
  readonly header: readonly number[];

  constructor(
    private readonly lengthBytes: number,
    readonly chunkBytes: number,
  ) {
    this.header = [TYPE.identifier, ...littleEndian(MAGIC.length, lengthBytes), ...MAGIC];
  }

  writeChunk(content: Uint8Array): Uint8Array {
    const block = compress(content);
    const [type, data] =
      block.length < content.length * WORTHWHILE_RATIO ? [TYPE.compressed, block] : [TYPE.raw, content];
    const length = littleEndian(CHECKSUM_BYTES + data.length, this.lengthBytes);
    const checksum = inKernelScope(() => checksumOf(spanOf(content)));
    return concatBytes([Uint8Array.of(type, ...length, ...littleEndian(checksum, CHECKSUM_BYTES)), data]);
  }

  *read(source: Source): Reading<void, Chunk> {
    while (yield* source.hasMore()) {
      const start = source.offset;
      const [type = 0] = yield* source.peek(1);
      if (start === 0 || type === TYPE.identifier) {
        yield* source.expect(this.header, "the stream identifier");
        yield NO_CONTENT;
        continue;
      }
      if (type > TYPE.raw && type < TYPE.firstSkippable) throw damage(start, `chunk type ${type} is reserved`);
      const length = fromLittleEndian((yield* source.take(1 + this.lengthBytes)).subarray(1));
      const skipped = type >= TYPE.firstSkippable;
      if (skipped) yield* source.skip(length);
      yield skipped ? NO_CONTENT : yield* this.readData(source, type, length, start);
    }
  }

  private *readData(source: Source, type: number, length: number, start: number): Reading<Chunk> {
    const largest = type === TYPE.raw ? CHECKSUM_BYTES + this.chunkBytes : largestBody(this.chunkBytes);
    if (length < CHECKSUM_BYTES || length > largest) throw damage(start, `a chunk cannot have ${length} bytes`);
    const body = yield* source.take(length);
    const data = body.subarray(CHECKSUM_BYTES);
    const chunk =
      type === TYPE.raw
        ? { length: data.length, decode: () => spanOf(data) }
        : compressedChunk(data, source.offset - data.length, this.chunkBytes);
    return checked(chunk, fromLittleEndian(body.subarray(0, CHECKSUM_BYTES)), start);
  }
}

export const framed: StreamFormat = new Framing(3, 64 * KiB);
export const legacy: StreamFormat = new Framing(2, 32 * KiB);

function checked({ length, decode }: Chunk, checksum: number, offset: number): Chunk {
  return {
    length,
    decode() {
      const content = decode();
      if (checksumOf(content) !== checksum) throw damage(offset, "a chunk does not match its checksum");
      return content;
    },
  };
}

/** CRC-32C, masked as the format requires. */
function checksumOf({ start, end }: Span): number {
  const crc = inKernelScope(() => kernel.crc32c(start, end));
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}

function littleEndian(value: number, size: number): number[] {
  return Array.from({ length: size }, (_, index) => (value >>> (8 * index)) & 0xff);
}

function fromLittleEndian(bytes: Uint8Array): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}
