import type { TraceStep } from "../api/trace.ts";
import type { Batch } from "../codec/batch/batch.ts";
import type { Config, DestinationConfig } from "../config/schema.ts";
import type { Labels } from "../model/series.ts";
import type { Tenant } from "../tenants/auth/tenants.ts";
import type { Run } from "./run.ts";

/** What a stage is made for. */
export interface Scope {
  config: Config;
  tenant: Tenant;
  /** Set for a stage of the destinations' list. */
  destination?: DestinationConfig;
  /** For trace and the lab: the stage may read from objects, and must change nothing outside itself. */
  dry: boolean;
}

/**
 * Makes a stage for one tenant, or nothing if the tenant needs none. What the stage compiles or remembers stays in its
 * closure, and may be evicted with the tenant at any time.
 */
export type StageFactory = (scope: Scope) => Stage | undefined;

/** A call to an object. The loop awaits it, and gives the answer to the stage that asked. */
export type Question<Answer = unknown> = () => Promise<Answer>;

export interface Stage<Answer = unknown> {
  /** Its name in trace. Samples that it removes without giving a reason are counted as filtered under this. */
  name: string;
  /** It counts or charges, and leaves the batch as it is. So it is passed over if a request has to be read again. */
  once?: boolean;
  /** Fetches, before the request is decoded, what the stage will need whatever the request holds. */
  prefetch?(run: Run): Promise<void> | undefined;
  /** What it must ask before it can judge this batch. Called until it asks nothing; `apply` then follows at once. */
  needs?(batch: Batch, run: Run, answer?: Answer): Question<Answer> | undefined;
  /** Gives the batch that goes on. It may throw a RelayError, which refuses the whole request. */
  apply(batch: Batch, run: Run, answer?: Answer): Batch;
  /** Called when the request has been answered, with its error if it failed. */
  finish?(run: Run, error?: unknown): void;
  /** Trace's words for what `apply` did to one series. Without them, trace names the stage and its effect. */
  explain?(before: Labels, after: Labels | undefined, answer?: Answer): string | TraceStep[] | undefined;
  /** The memory that it holds, if that can be more than a few hundred bytes. Read after each answer. */
  bytes?(): number;
}
