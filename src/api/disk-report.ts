import type { Fault } from "./status.ts";

/** What `serve` tells its Worker about the data directory. */
export interface DiskReport {
  /** Free space, less what is kept for delivering and deleting. */
  roomBytes: number;
  /** One for each file that was lost or damaged. */
  faults: Fault[];
  /** The references of internal errors for which workerd's log gives a damaged database as the cause. */
  damageReferences: string[];
}
