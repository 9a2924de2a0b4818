// Finds the 1.0 metadata of a series in the image that ../../../batch/catalog.ts builds.
import { compareBytes, Text, textLength, textStart } from "../text";
import { findSuffix, hasType, stemLength } from "./suffix";

/** Texts are offsets from the start of the image. */
@unmanaged
export class CatalogEntry {
  type: u32;
  name: usize;
  help: usize;
  unit: usize;
  /** Set once a series has taken it. */
  used: u32;
}

const ENTRY_SIZE = offsetof<CatalogEntry>();

/** Starts with `count` entries in the order of their names. */
export let catalog: usize = 0;
export let catalogCount: u32 = 0;

export function useCatalog(image: usize, count: u32): void {
  catalog = image;
  catalogCount = count;
}

/** The address of the entry for a series of this name, or 0. */
export function findFamily(name: Text): usize {
  const exact = search(textStart(name), textLength(name));
  if (exact !== 0) return exact;
  const types = findSuffix(name);
  const stem = types === 0 ? 0 : search(textStart(name), stemLength);
  return stem !== 0 && hasType(types, changetype<CatalogEntry>(stem).type) ? stem : 0;
}

function search(start: usize, length: usize): usize {
  let low: u32 = 0;
  let high = catalogCount;
  while (low < high) {
    const middle = (low + high) >> 1;
    const entry = catalog + <usize>middle * ENTRY_SIZE;
    const name = catalog + changetype<CatalogEntry>(entry).name;
    const order = compareBytes(textStart(name), textLength(name), start, length);
    if (order === 0) return entry;
    if (order < 0) low = middle + 1;
    else high = middle;
  }
  return 0;
}
