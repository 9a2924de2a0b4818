import type { Batch } from "../codec/batch/batch.ts";
import { type BatchInput, readBatch } from "../codec/batch/read.ts";
import { inKernelScope } from "../codec/kernel/memory.ts";
import type { Call } from "../http/route.ts";
import type { Filtered, MetricsFormat } from "../model/payload.ts";
import type { Labels } from "../model/series.ts";
import type { TestRun } from "../model/test-run.ts";
import type { Tenant } from "../tenants/auth/tenants.ts";

/** Metrics of any protocol, on their way into the pipeline. */
export interface Submission {
  tenant: Tenant;
  /**
   * Remote write bytes, or a function that makes the batch in the kernel. It and `prepare` run again whenever the
   * pipeline has had to wait for an answer, so they must have no other effect.
   */
  input: BatchInput | (() => Batch);
  /** The protocol's own filters, before any of the tenant's. What they remove goes into `filtered`. */
  prepare?(batch: Batch, filtered: Filtered): Batch;
  /** Forced onto every series, as the tenant's own are. */
  labels?: Labels;
  /** The Telemeter cluster that the sender has proved itself to be. */
  cluster?: string;
  /** The request whose share of memory pays for the payloads made. */
  call?: Call;
  /** Set when an operator sends test data in the tenant's name. */
  test?: TestRun;
}

export function readSubmitted<Result>({ input }: Submission, use: (batch: Batch) => Result): Result {
  return typeof input === "function" ? inKernelScope(() => use(input())) : readBatch(input, use);
}

export interface Written {
  samples: number;
  histograms: number;
  exemplars: number;
}

export interface Receipt {
  /** What the batch turned out to be. */
  format: MetricsFormat;
  /** All that the relay has taken on, which includes what a rule then filtered. */
  written: Written;
  /** Set when some series were left out: how many, and why. The rest were taken. */
  refusal?: string;
}
