// Encoding and decoding in any format, as parsers that yield their output.
import { concatBytes, startsWith } from "../../../model/bytes.ts";
import { RelayError } from "../../../model/error.ts";
import { KiB, LIMITS } from "../../../model/limits.ts";
import { formatBytes } from "../../../model/text.ts";
import { compress, decompress } from "../block.ts";
import { contentOf } from "./format.ts";
import { framed, legacy } from "./framing.ts";
import { hadoop, JAVA_MAGIC, java } from "./java.ts";
import type { SnappyFormat } from "./names.ts";
import type { Reading, Source } from "./source.ts";

type Conversion = Reading<void, Uint8Array>;

const STREAM_FORMATS = { framed, legacy, java, hadoop };

export function* encode(source: Source, name: SnappyFormat): Conversion {
  if (name === "block") return yield compress(yield* readWhole(source));
  const format = STREAM_FORMATS[name];
  // Also with no content, since snappy-java refuses a stream that has no header.
  yield Uint8Array.from(format.header);
  while (yield* source.hasMore()) yield format.writeChunk(yield* source.takeUpTo(format.chunkBytes));
}

export function* decode(source: Source, given?: SnappyFormat): Conversion {
  const name = given ?? formatOf(yield* source.peek(framed.header.length));
  if (name === "block") return yield decompress(yield* readWhole(source));
  for (const chunk of STREAM_FORMATS[name].read(source)) yield chunk && contentOf(chunk);
}

/** No valid block starts like a stream: one that starts with a zero is empty, and has no second byte. */
function formatOf(start: Uint8Array): SnappyFormat {
  // Go's framed writer leaves no bytes at all for no content.
  if (start.length === 0 || startsWith(start, framed.header)) return "framed";
  if (startsWith(start, legacy.header)) return "legacy";
  if (startsWith(start, JAVA_MAGIC)) return "java";
  return start[0] === 0 && start.length > 1 ? "hadoop" : "block";
}

function* readWhole(source: Source): Reading<Uint8Array> {
  const pieces: Uint8Array[] = [];
  while (yield* source.hasMore()) {
    pieces.push(new Uint8Array(yield* source.takeUpTo(64 * KiB)));
    if (source.offset <= LIMITS.snappyBlockBytes) continue;
    const limit = formatBytes(LIMITS.snappyBlockBytes);
    throw new RelayError("too_large", `A Snappy block is held whole, so its limit is ${limit}. Use the framed format.`);
  }
  return concatBytes(pieces);
}
