// What JavaScript may call.
export { allocate, arenaTop, setArenaTop, setCeiling } from "./arena";
export { labelValue } from "./batch/labels";
export { beginSteps, relabelBatch, steppedLabelCount, steppedLabels, takeStep } from "./relabel/run";
export { compressElements, compressedBound } from "./snappy/compress";
export { crc32c } from "./snappy/crc32c";
export { decompressElements } from "./snappy/decompress";
export { allocateText, textLength, textStart } from "./text";
