import { noteRefusal } from "../../aggregation/call.ts";
import { bytesOfInputs, deltaInput, type Input, inputFor, matchedBy } from "../../aggregation/inputs.ts";
import { markSeries } from "../../codec/aggregation/grouped.ts";
import type { Batch } from "../../codec/batch/batch.ts";
import { inKernelScope } from "../../codec/kernel/memory.ts";
import type { AggregationRule } from "../../config/schema.ts";
import { messageOf, RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatBytes } from "../../model/text.ts";
import { logFault } from "../../observe/log.ts";
import type { Run } from "../run.ts";
import type { Scope, Stage } from "../stage.ts";

/** A tenant that is refused again and again must not cost a call each time. */
const NOTE_REFUSAL_EVERY_MS = 1000;

const KEPT = 1;
const TAKEN = 2;

/** Takes out the series that the destination's `stream_aggregation` matches, and leaves them in `run.aggregated`. */
export function aggregation({ tenant, destination, dry }: Scope): Stage | undefined {
  if (!destination?.stream_aggregation.length) return undefined;
  // A series that any rule keeps is kept, so those rules mark theirs first.
  const rules = [...destination.stream_aggregation.entries()].sort(([, a], [, b]) => +b.keep_input - +a.keep_input);
  const stream = { tenant: tenant.name, destination: destination.name };
  let notedAt = 0;
  return {
    name: "aggregation",
    apply(batch, run) {
      if (run.request.test) return batch;
      const rest = takeMatching(rules, batch, run, tenant.ha !== undefined);
      if (run.aggregated.length > 0) notedAt = 0;
      return rest;
    },
    finish({ relay }, error) {
      const isFinal = error instanceof RelayError && error.status < 500 && error.code !== "rate_limited";
      if (dry || !error || isFinal || Date.now() - notedAt < NOTE_REFUSAL_EVERY_MS) return;
      notedAt = Date.now();
      const log = (failure: unknown) => logFault("aggregation_unreachable", { ...stream, reason: messageOf(failure) });
      relay.defer(noteRefusal(relay, stream).catch(log));
    },
  };
}

function takeMatching(rules: [number, AggregationRule][], batch: Batch, run: Run, ha: boolean): Batch {
  const origin = { forced: run.forced, ha, deltas: run.request.deltas };
  const marks = new Uint8Array(batch.counts.series);
  for (const [index, rule] of rules) {
    inKernelScope(() => {
      const matched = matchedBy(rule, batch);
      if (matched.counts.series === 0) return;
      const units = markSeries(batch, matched, marks, rule.keep_input ? KEPT : TAKEN);
      if (!rule.keep_input) run.filter(`aggregation_rule_${index + 1}`, units);
      addInput(run, inputFor(rule, matched, origin));
    });
  }
  if (!marks.includes(TAKEN)) return batch;
  for (let series = 0; series < marks.length; series++) marks[series] = marks[series] === TAKEN ? 0 : 1;
  return batch.keep(marks);
}

/** Follows `aggregation`, whose rules add up deltas by themselves. The others come back as cumulative series. */
export function deltas({ destination }: Scope): Stage {
  return destination?.mode === "proxy" ? DELTAS_TO_PROXY : DELTAS_TO_CUMULATIVE;
}

const DELTAS_TO_CUMULATIVE = deltaStage("delta_to_cumulative", (batch, run) => addInput(run, deltaInput(batch)));
const DELTAS_TO_PROXY = deltaStage("delta_to_proxy", () => {});

function deltaStage(name: string, take: (batch: Batch, run: Run) => void): Stage {
  return {
    name,
    apply(batch, run) {
      if (!run.request.deltas) return batch;
      if (batch.units > 0) take(batch, run);
      return batch.pick([]);
    },
  };
}

function addInput(run: Run, input: Input | undefined): void {
  if (!input) return;
  run.aggregated = [...run.aggregated, input];
  if (bytesOfInputs(run.aggregated) <= LIMITS.aggregatedBytes) return;
  const size = formatBytes(LIMITS.aggregatedBytes);
  throw new RelayError(
    "too_large",
    `the request gives its aggregation rules more than ${size}: send less in each request`,
  );
}
