// What `serve` knows about the disk. There every object shares one isolate, and so this module's state. Anywhere else
// nothing reports, and the disk always has room.
import type { DiskReport } from "../api/disk-report.ts";
import type { Fault } from "../api/status.ts";
import { messageOf } from "../model/error.ts";
import { objectThatFailed } from "../runtime/failed-calls.ts";

const DISK_FULL: Fault = {
  kind: "storage_full",
  severity: "error",
  summary: "The disk of the data directory is nearly full, so senders get 503. What is staged is still delivered.",
  fix: "Free some space on that disk, or let the backlog drain or discard it. The relay then accepts again by itself.",
};

const damagedObjects = new Set<string>();
let roomBytes = Number.POSITIVE_INFINITY;
let faults: Fault[] = [];

export function noteDisk(report: DiskReport): void {
  ({ roomBytes, faults } = report);
  for (const reference of report.damageReferences) {
    const id = objectThatFailed(reference);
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

export function damagedObjectIds(): string[] {
  return [...damagedObjects];
}
