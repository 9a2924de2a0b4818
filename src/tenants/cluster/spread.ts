import { utf8 } from "../../model/bytes.ts";

/**
 * Clusters are spread over a fixed number of objects, so a reader needs no directory to find them all, and an upload
 * seldom pays for waking one. Another number, or another hash, would strand the stored owners of cluster ids.
 */
export const OBJECTS = 16;

/** By the high bits of FNV-1a. */
export function objectOf(name: string): number {
  const hash = utf8(name).reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5);
  return (hash >>> 16) % OBJECTS;
}
