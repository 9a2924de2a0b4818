import { MiB } from "./limits.ts";

/** A page is a few MiB, or else holds one entry, which came in one call to a Durable Object. */
export const LARGEST_PAGE_BYTES = 32 * MiB;

export interface BackupTotals {
  queues: number;
  waitingRequests: number;
  deadLetters: number;
}

/** What the command line reads of a page. The rest is the relay's. */
export interface PageEnvelope {
  /** The cursor of the source's next page. */
  next?: string;
  totals?: BackupTotals;
}
