// What `serve` knows about the disk. There every object shares one isolate, and so this module's state. Anywhere else
// nothing reports, and the disk always has room.
import type { Fault } from "../api/status.ts";

export interface DiskReport {
  /** Free space, less what is kept for delivering and deleting. */
  roomBytes: number;
  /** `storage_full` while there is no room, and one fault for each lost or damaged file. */
  faults: Fault[];
}

let roomBytes = Number.POSITIVE_INFINITY;
let faults: Fault[] = [];

export function noteDisk(report: DiskReport): void {
  ({ roomBytes, faults } = report);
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
  return faults;
}
