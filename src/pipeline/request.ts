import type { Batch } from "../codec/batch/batch.ts";
import { type BatchInput, indexInput } from "../codec/batch/read.ts";
import type { Call } from "../http/route.ts";
import type { Filtered } from "../model/payload.ts";
import type { Labels } from "../model/series.ts";
import type { Sender } from "../tenants/auth/sender.ts";

/** Metrics of any protocol, as a receiver hands them to `ingest`. */
export interface WriteRequest extends Sender {
  /**
   * Remote write bytes, or a function that makes the batch in the kernel. When the isolate is short of memory it and
   * `prepare` run a second time, so they must be safe to repeat.
   */
  input: BatchInput | (() => Batch);
  /** The receiver's own filters, before any of the tenant's. What they remove goes into `filtered`. */
  prepare?(batch: Batch, filtered: Filtered): Batch;
  /** Forced onto every series, as the tenant's own are. */
  labels?: Labels;
  /** The Telemeter cluster that the sender has proved itself to be. */
  cluster?: string;
  /** The scrape job that fetched it. */
  job?: string;
  /** The HTTP request, whose share of memory pays for the payloads made. */
  call?: Call;
  /** Every sample is an increase since its series' last, and is to be added up. */
  deltas?: boolean;
  /** It is the rest of a request whose first samples the rate limit has just admitted, so it is charged and not refused. */
  continues?: boolean;
  /** For trace, which knows what limits and elections did to this series when it came. Now they let it pass. */
  replayed?: boolean;
}

/** The batch lives until the caller's kernel scope ends. */
export function decode({ input }: WriteRequest): Batch {
  return typeof input === "function" ? input() : indexInput(input);
}
