// What JavaScript may call.
export { allocate, arenaTop, setArenaTop, setCeiling } from "./arena";
export { labelValue } from "./batch/labels";
export { compressElements, compressedBound } from "./snappy/compress";
export { decompressElements } from "./snappy/decompress";
export { allocateText, textLength, textStart } from "./text";
