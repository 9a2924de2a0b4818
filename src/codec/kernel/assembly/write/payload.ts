// Divides what is written into payloads of a size that a receiver, this relay among them, will read.
import { NO_TIME } from "../batch/layout";
import { Fault, fail } from "../fault";
import { V2_SYMBOL } from "../fields";
import { textLength } from "../text";
import { commit, flush, openOutput, reserve } from "./output";
import { HEAD_SIZE, putText } from "./put";
import { clearTable, entryAt, openTable, textBytes, textCount } from "./text-table";

/** The elements taken from now on are the symbols, and go before those taken so far. */
export declare function beginSymbols(): void;
export declare function endPayload(decodedBytes: usize, units: u32, newestMs: f64): void;

export let version: u32 = 0;
let maxWeight: usize = 0;
let maxEntries: u32 = 0;
let allowance: i64 = 0;

/** Of the payload being written. Its weight is its size with every label written out. */
let weight: usize = 0;
let entries: u32 = 0;
let units: u32 = 0;
let newest = NO_TIME;

export function openPayloads(target: u32, bytesEach: usize, entriesEach: u32, bytesInAll: usize): void {
  version = target;
  maxWeight = bytesEach;
  maxEntries = entriesEach;
  allowance = <i64>bytesInAll;
  openOutput();
  if (version === 2) openTable();
  reset();
}

/** Call before each series or metadata entry. It ends the payload if that is full, and `textCount` is then 1. */
// @inline
export function admit(entryWeight: usize, entryUnits: u32, entryNewest: i64): void {
  const symbolBytes = version === 2 ? textBytes : 0;
  if (max(weight, symbolBytes) + entryWeight > maxWeight || entries === maxEntries) cut(entryWeight);
  spend(entryWeight);
  weight += entryWeight;
  entries++;
  units += entryUnits;
  newest = max(newest, entryNewest);
}

// @inline
export function spend(bytes: usize): void {
  allowance -= <i64>bytes;
  if (allowance < 0) fail(Fault.TranslationTooLarge, 0);
}

function cut(entryWeight: usize): void {
  if (entryWeight > maxWeight) fail(Fault.SeriesTooLarge, 0);
  closePayload();
}

export function closePayload(): void {
  if (entries === 0) return;
  const length = flush();
  endPayload(version === 2 ? length + writeSymbols() : length, units, <f64>newest);
  reset();
}

function writeSymbols(): usize {
  beginSymbols();
  for (let number: u32 = 0; number < textCount; number++) {
    const text = entryAt(number).text;
    commit(putText(reserve(textLength(text) + HEAD_SIZE), V2_SYMBOL, text));
  }
  clearTable();
  return flush();
}

function reset(): void {
  weight = 0;
  entries = 0;
  units = 0;
  newest = NO_TIME;
}
