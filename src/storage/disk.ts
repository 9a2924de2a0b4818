// What `serve` knows about the disk. There every object shares one isolate, and so this module's state. Anywhere else
// nothing reports, and the disk always has room.
import type { Fault } from "../api/status.ts";
import { messageOf } from "../model/error.ts";

export interface DiskReport {
  /** Free space, less what is kept for delivering and deleting. */
  roomBytes: number;
  /** One for each file that was lost or damaged. */
  faults: Fault[];
  /** The references of internal errors for which workerd's log gives a damaged database as the cause. */
  damageReferences: string[];
}

const DISK_FULL: Fault = {
  kind: "storage_full",
  severity: "error",
  summary: "The disk of the data directory is nearly full, so senders get 503. What is staged is still delivered.",
  fix: "Free some space on that disk, or let the backlog drain or discard it. The relay then accepts again by itself.",
};

const damagedObjects = new Set<string>();
/** The object behind each recent internal error, by the error's reference. */
const suspects = new Map<string, string>();
const MOST_SUSPECTS = 1000;
let roomBytes = Number.POSITIVE_INFINITY;
let faults: Fault[] = [];

export function noteDisk(report: DiskReport): void {
  ({ roomBytes, faults } = report);
  for (const reference of report.damageReferences) {
    const id = suspects.get(reference);
    if (id) damagedObjects.add(id);
  }
}

/** Call it once for each thing about to be stored: a yes counts `bytes` as used until the next report. */
export function diskHasRoom(bytes: number): boolean {
  if (isDiskFull()) return false;
  roomBytes -= bytes;
  return true;
}

export function isDiskFull(): boolean {
  return roomBytes <= 0;
}

export function storageFaults(): Fault[] {
  return isDiskFull() ? [DISK_FULL, ...faults] : faults;
}

/** Given an error of the SQLite of the object with this id. */
export function noteFailure(id: string, error: unknown): void {
  if (/SQLITE_(CORRUPT|NOTADB)/.test(messageOf(error))) damagedObjects.add(id);
}

/** Given the error of a call to the object with this id. If its file cannot be opened, workerd tells only its log why. */
export function noteFailedCall(id: string, error: unknown): void {
  const reference = /^internal error; reference = (\w+)/.exec(messageOf(error))?.[1];
  // An object that passes on the error of another is not the one at fault.
  if (!reference || suspects.has(reference)) return;
  suspects.set(reference, id);
  if (suspects.size > MOST_SUSPECTS) suspects.delete(suspects.keys().next().value as string);
}

export function damagedObjectIds(): string[] {
  return [...damagedObjects];
}
