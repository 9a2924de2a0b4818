import { RelayError } from "../../../model/error.ts";
import { bytesOf, inKernelScope, type Span } from "../../kernel/memory.ts";
import { decodedLength, decompressInKernel } from "../block.ts";
import { damage, type Reading, type Source } from "./source.ts";

/** A piece of the content, not yet decoded or checked. It lasts until the parser goes on. */
export interface Chunk {
  length: number;
  /** The result lasts until the caller's kernel scope ends. */
  decode(): Span;
}

/** A way to cut content into Snappy blocks. */
export interface StreamFormat {
  /** What a writer puts first. */
  header: readonly number[];
  /** The content that a writer puts in a chunk. */
  chunkBytes: number;
  writeChunk(content: Uint8Array): Uint8Array;
  read(source: Source): Reading<void, Chunk>;
}

export function contentOf(chunk: Chunk): Uint8Array {
  return inKernelScope(() => bytesOf(chunk.decode()));
}

/** The block that starts at `offset` in a stream. */
export function compressedChunk(block: Uint8Array, offset: number, maxBytes: number): Chunk {
  const length = locatingDamage(offset, () => decodedLength(block));
  if (length > maxBytes) throw damage(offset, `a block declares ${length} bytes, where ${maxBytes} is the most`);
  return { length, decode: () => locatingDamage(offset, () => decompressInKernel(block, length)) };
}

function locatingDamage<T>(offset: number, read: () => T): T {
  try {
    return read();
  } catch (error) {
    const isDamage = error instanceof RelayError && error.code === "invalid";
    throw isDamage ? damage(offset, "a compressed block cannot be decoded") : error;
  }
}
