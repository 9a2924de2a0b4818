// What JavaScript may call.
export { allocate, arenaTop, setArenaTop, setCeiling } from "./arena";
export { findCollisions } from "./batch/collisions";
export { hashSeries, labelColumn, newestMs } from "./batch/columns";
export { escapeNames } from "./batch/escape";
export { forceLabels } from "./batch/force";
export { groupSeries, markSeries } from "./batch/grouping";
export { hashLabels } from "./batch/label-hashes";
export { firstOtherValue, mapLabel } from "./batch/label-values";
export { labelValue } from "./batch/labels";
export { keepFamilies, keepKinds, keepPoints, keepSeries, pickSeries } from "./batch/select";
export { convertFamilies } from "./metric-family";
export { limitLabels } from "./read/labels";
// Exported only so that the optimiser leaves it a function of its own: inlined, its loop runs out of registers.
export { readPlainLabels } from "./read/plain-labels";
export { checkCounts } from "./read/points";
export { lastRefusals } from "./read/refusal";
export { readRequest } from "./read/request";
export { beginSteps, relabelBatch, steppedLabelCount, steppedLabels, takeStep } from "./relabel/run";
export { compressElements, compressedBound } from "./snappy/compress";
export { crc32c } from "./snappy/crc32c";
export { decompressElements } from "./snappy/decompress";
export { findRun } from "./snappy/run";
export { addToChecksum, beginChecksum, endChecksum } from "./suse/checksum";
export { allocateText, textLength, textStart } from "./text";
export { writeBatch } from "./write/batch";
export { gatherFamilies } from "./write/families";
export { closePayload, openPayloads } from "./write/payload";
export { decompressFrames } from "./zstd/frames";

import "./shared";

export { adler32, crc32 } from "./deflate/checksums";
export { deflatedEnd, inflatedEnd, inflateStream } from "./deflate/inflate";
export { readLines, stringFieldCount } from "./influx/lines";
export { readOtlp } from "./otlp/request";
