import { decompress } from "../../codec/snappy/block.ts";
import { decodeFramed, isFramed } from "../../codec/snappy/framed.ts";
import { contentOf } from "../../codec/snappy/stream/format.ts";
import { JAVA_MAGIC, java } from "../../codec/snappy/stream/java.ts";
import { Source } from "../../codec/snappy/stream/source.ts";
import { decompressZstd, isZstd } from "../../codec/zstd.ts";
import { concatBytes, isGzip, startsWith } from "../../model/bytes.ts";
import { messageOf, RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { gunzip } from "../file-kind.ts";
import { hasHttpHead, httpBody } from "./http-request.ts";

export interface Unwrapped {
  bytes: Uint8Array;
  /** What was around them, the outermost first. */
  wrappers: string[];
  /** Why `bytes` are not a Snappy block, which is what to say if they are nothing else either. */
  notSnappy: string;
}

/** A dead letter may be larger than any request. */
const MAX_BYTES = LIMITS.translatedBytes;
const MAX_WRAPPERS = 5;

const MARKED = [
  { name: "HTTP", marks: hasHttpHead, open: httpBody },
  { name: "gzip", marks: isGzip, open: gunzip },
  { name: "zstd", marks: isZstd, open: decompressZstd },
  { name: "framed Snappy", marks: isFramed, open: decodeFramed },
  { name: "snappy-java's stream", marks: (bytes: Uint8Array) => startsWith(bytes, JAVA_MAGIC), open: decodeJava },
];

/** Removes every layer of compression. Senders mislabel bodies and files have no headers, so the bytes decide. */
export function unwrap(bytes: Uint8Array, wrappers: string[] = []): Unwrapped {
  if (wrappers.length > MAX_WRAPPERS) throw new RelayError("invalid", `it is compressed over ${MAX_WRAPPERS} times`);
  const marked = MARKED.find(({ marks }) => marks(bytes));
  if (marked) return unwrap(marked.open(bytes, MAX_BYTES), [...wrappers, marked.name]);
  // A block has no mark, but other bytes almost never decode to just the length that they begin with.
  let content: Uint8Array;
  try {
    content = decompress(bytes, MAX_BYTES);
  } catch (error) {
    return { bytes, wrappers, notSnappy: messageOf(error) };
  }
  return unwrap(content, [...wrappers, "block Snappy"]);
}

function decodeJava(bytes: Uint8Array): Uint8Array {
  const source = new Source();
  source.feed(bytes);
  source.end();
  return concatBytes(Array.from(java.read(source), (chunk) => (chunk ? contentOf(chunk) : new Uint8Array())));
}
