// The Collector and Telegraf send gzip by default, which puts it on the hot path. DecompressionStream has no
// backpressure, and fed in slices that are safe from a bomb it costs more than all the rest of a request.
import { RelayError } from "../model/error.ts";
import { formatBytes } from "../model/text.ts";
import { Inflated } from "./generated/kernel.ts";
import { kernelExports } from "./kernel/instance.ts";
import { copyIn, type Span } from "./kernel/memory.ts";

const kernel = kernelExports<{
  arenaTop(): number;
  inflateStream(start: number, end: number, maxBytes: number): number;
  inflatedEnd(): number;
  deflatedEnd(): number;
  crc32(start: number, end: number): number;
  adler32(start: number, end: number): number;
}>();

export type Compression = "gzip" | "deflate" | "deflate-raw";

interface Wrapper {
  /** Where the stream starts. Past the end, if the header is wrong. */
  headerSize(bytes: Uint8Array): number;
  trailerSize: number;
  matches(trailer: DataView, content: Span): boolean;
}

const WRAPPERS: Record<Compression, Wrapper> = {
  gzip: {
    headerSize: gzipHeaderSize,
    trailerSize: 8,
    matches: (trailer, { start, end }) =>
      trailer.getInt32(0, true) === kernel.crc32(start, end) && trailer.getUint32(4, true) === end - start,
  },
  deflate: {
    headerSize: () => 2,
    trailerSize: 4,
    matches: (trailer, { start, end }) => trailer.getInt32(0) === kernel.adler32(start, end),
  },
  "deflate-raw": { headerSize: () => 0, trailerSize: 0, matches: () => true },
};

/** Stops as soon as the content passes `maxBytes`. The span lasts until the next allocation in the kernel. */
export function inflateInKernel(bytes: Uint8Array, compression: Compression, maxBytes: number): Span {
  const { headerSize, trailerSize, matches } = WRAPPERS[compression];
  const damaged = () =>
    new RelayError("invalid", `the body is not valid ${compression}: check Content-Encoding, or send it plain`);
  const offset = headerSize(bytes);
  if (offset + trailerSize >= bytes.length) throw damaged();
  const input = copyIn(bytes);
  const outcome = kernel.inflateStream(input + offset, input + bytes.length - trailerSize, maxBytes);
  if (outcome === Inflated.TooLarge) {
    throw new RelayError("too_large", `the body decodes to over ${formatBytes(maxBytes)}: send less in each request`);
  }
  if (outcome === Inflated.Damaged) throw damaged();
  const content = { start: kernel.arenaTop(), end: kernel.inflatedEnd() };
  const rest = bytes.subarray(kernel.deflatedEnd() - input);
  if (!matches(new DataView(rest.buffer, rest.byteOffset, trailerSize), content)) throw damaged();
  if (rest.length === trailerSize) return content;
  const fix = "compress all of it at once, and do not join compressed files";
  throw new RelayError("invalid", `the body goes on after its ${compression} stream ends: ${fix}`);
}

const GZIP = { headerCrc: 2, extra: 4, name: 8, comment: 16, reserved: 0xe0 };

/** RFC 1952, 2.3. */
function gzipHeaderSize(bytes: Uint8Array): number {
  const [first, second, method, flags = 0] = bytes;
  if (first !== 0x1f || second !== 0x8b || method !== 8 || flags & GZIP.reserved) return bytes.length;
  let at = flags & GZIP.extra ? 12 + (bytes[10] ?? 0) + 256 * (bytes[11] ?? 0) : 10;
  for (const text of [GZIP.name, GZIP.comment]) if (flags & text) at = bytes.indexOf(0, at) + 1 || bytes.length;
  return flags & GZIP.headerCrc ? at + 2 : at;
}
