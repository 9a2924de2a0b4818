// The export `telemetry-relay/snappy`.
export { compress, decodedLength, decompress } from "./block.ts";
export type { SnappyFormat } from "./stream/names.ts";
export { SnappyCompressionStream, SnappyDecompressionStream } from "./stream/web-streams.ts";
