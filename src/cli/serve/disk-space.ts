import { randomBytes } from "node:crypto";
import { appendFileSync, rmSync, statfsSync, statSync } from "node:fs";
import { join } from "node:path";
import { MiB } from "../../model/limits.ts";
import { formatBytes } from "../../model/text.ts";
import { remark } from "../output/print.ts";

/** Deleting a row first appends to a `-wal` file, and each open database has one of about 4 MiB. */
const MOST_MARGIN_BYTES = 128 * MiB;
const MOST_MARGIN_SHARE = 1 / 8;
/** With more free than this, another program needs several seconds to fill the disk, in which the reserve is made. */
const RESERVE_BELOW_BYTES = 8192 * MiB;
/** A little at a time, so that a signal or a report never waits for long. */
const RESERVE_STEP_BYTES = 32 * MiB;

/**
 * Keeps the room that delivering needs, twice over: a margin of free space that senders may not use, and as much
 * again in a reserve file, which is deleted if another program takes the margin.
 */
export class DiskSpace {
  readonly #reserve: string;
  #wasFull = false;

  constructor(
    private readonly folder: string,
    private readonly surplusBytes: () => number,
  ) {
    this.#reserve = join(folder, "reserve");
  }

  /** Makes or deletes the reserve as needed, and gives the bytes that senders may still use. */
  measure(): number {
    const { bavail, blocks, bsize } = statfsSync(this.folder);
    // Some file systems have no size.
    if (blocks === 0) return Number.MAX_SAFE_INTEGER;
    const free = bavail * bsize;
    const margin = Math.floor(Math.min(MOST_MARGIN_BYTES, blocks * bsize * MOST_MARGIN_SHARE));
    const reserved = statSync(this.#reserve, { throwIfNoEntry: false })?.size ?? 0;
    const room = free + reserved - 2 * margin;
    if (free < margin / 4) rmSync(this.#reserve, { force: true });
    else if (room > 0 && reserved < margin && free < RESERVE_BELOW_BYTES) {
      // Random, so that a file system that compresses still holds the space.
      appendFileSync(this.#reserve, randomBytes(Math.min(RESERVE_STEP_BYTES, margin - reserved)));
    }
    // Without the surplus, a relay that refuses would never write what it takes to get that space back.
    const usable = room > 0 || free < margin / 4 ? room : room + this.surplusBytes();
    this.#announce(usable <= 0, free);
    return usable;
  }

  #announce(isFull: boolean, free: number): void {
    if (isFull === this.#wasFull) return;
    this.#wasFull = isFull;
    const state = isFull ? "senders get 503 until there is more" : "the relay accepts again";
    remark(`The disk of ${this.folder} has ${formatBytes(free)} free: ${state}.`);
  }
}
