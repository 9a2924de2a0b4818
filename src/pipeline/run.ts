import type { Input } from "../aggregation/inputs.ts";
import type { Batch } from "../codec/batch/batch.ts";
import type { Families } from "../codec/batch/catalog.ts";
import type { DestinationConfig } from "../config/schema.ts";
import type { Filtered } from "../model/payload.ts";
import type { Written } from "../model/receipt.ts";
import type { Labels } from "../model/series.ts";
import { TEST_LABEL } from "../model/test-run.ts";
import type { Relay } from "../runtime/relay.ts";
import type { WriteRequest } from "./request.ts";
import type { Stage } from "./stage.ts";

/** Series that the sender is told were not taken. */
export interface Refusal extends Written {
  reason: string;
  message: string;
}

/** Is shown what each stage did, while both batches are alive. `after` is absent if the stage threw `error`. */
export type Recorder = (step: { stage: Stage; run: Run; before: Batch; after?: Batch; error?: unknown }) => void;

/** One request on its way through the stages: what they read of it, and what they say about it. */
export class Run {
  /** Labels that neither the sender nor a rule can change. */
  readonly forced: Labels;
  /** The batch as it was decoded, and as the tenant's stages left it. Alive only while a stage runs. */
  arrived!: Batch;
  admitted: Batch | undefined;
  /** The batch as it was before the latest rules or name escaping, which set this. Collisions are found against it. */
  beforeRelabelling!: Batch;
  /** Whose stages are running. Absent during the tenant's. */
  destination: DestinationConfig | undefined;
  /** Samples removed on the way to that destination, by reason. */
  filtered: Filtered = {};
  /** What that destination does not get as it was sent, by kind. Counted as `translation_changes`. */
  lost: Filtered = {};
  /** What goes to that destination's aggregation, and not to its queue. */
  aggregated: readonly Input[] = [];
  refusals: Refusal[] | undefined;
  /** Metadata that came earlier, for 1.0 series that go on as 2.0. */
  families: Families | undefined;
  /** The reason under which the whole request is counted as refused. A stage sets it before it throws. */
  refusedAs: string | undefined;
  answers: Map<Stage, unknown> | undefined;
  /** Samples that the running stage has given a reason for. */
  explained = 0;

  constructor(
    readonly relay: Relay,
    readonly request: WriteRequest,
    readonly recorder?: Recorder,
  ) {
    const { tenant, test } = request;
    const labels = test ? { [TEST_LABEL]: test.prefix } : request.labels;
    this.forced = labels ? { ...tenant.labels, ...labels } : tenant.labels;
  }

  /** Counts samples that the stage removes under a reason other than its name. */
  filter(reason: string, units: number): void {
    if (units <= 0) return;
    this.filtered[reason] = (this.filtered[reason] ?? 0) + units;
    this.explained += units;
  }

  /** Tells the sender that the series missing from `after` were not taken. For the tenant's stages only. */
  refuse(reason: string, before: Batch, after: Batch, why: string): void {
    const missing = (kind: keyof Batch["counts"]) => before.counts[kind] - after.counts[kind];
    this.refusals ??= [];
    this.refusals.push({
      reason,
      message: `${missing("series")} series refused ${why}`,
      samples: missing("samples"),
      histograms: missing("histograms"),
      exemplars: missing("exemplars"),
    });
    this.explained += before.units - after.units;
  }
}
