import { type OutputName, OutputWriter } from "../codec/aggregation/output-writer.ts";
import type { Batch } from "../codec/batch/batch.ts";
import { firstWithout } from "../codec/batch/label-values.ts";
import { readPayload } from "../codec/batch/read.ts";
import { REPLICA_LABELS } from "../codec/batch/replica-group.ts";
import { inKernelScope } from "../codec/kernel/memory.ts";
import { compress } from "../codec/snappy/block.ts";
import { utf8 } from "../model/bytes.ts";
import { entryOf, groupBy } from "../model/entry-of.ts";
import { RelayError } from "../model/error.ts";
import { KiB } from "../model/limits.ts";
import { memoize } from "../model/memoize.ts";
import { applyRules } from "../policy/relabel/apply.ts";
import { compileRules } from "../policy/relabel/compile.ts";
import type { Plan } from "./plan.ts";
import type { RuleHeader, Sink } from "./rule-state.ts";

const MESSAGE_BYTES = 512 * KiB;

const programOf = memoize((plan: Plan) => compileRules(plan.relabel));

/** Turns what `work` gives its sink into 1.0 messages of a bounded size, as Snappy blocks. */
export function writeResults(plan: Plan, take: (block: Uint8Array) => void, work: (sink: Sink) => void): void {
  let writer: OutputWriter | undefined;
  let names: Map<string | number, OutputName> | undefined;
  const flush = () => {
    if (writer) take(compress(writer.message.view()));
    writer = undefined;
  };
  work((labels, end, { output, quantile, value }) => {
    names ??= new Map();
    const name = entryOf(names, quantile ?? output, () => ({
      suffix: utf8(plan.suffix && plan.suffix + output),
      quantile: quantile === undefined ? undefined : utf8(String(quantile)),
      isGauge: output.startsWith("increase"),
    }));
    writer ??= new OutputWriter();
    writer.add(labels, name, end, value);
    if (writer.message.length >= MESSAGE_BYTES) flush();
  });
  flush();
}

/**
 * Applies `output_relabel_configs` to a block of `writeResults`. Each batch has the series of one HA replica, since a
 * backend may judge a request by its first series. Gives how many samples cannot be sent: they have no name, or the rules
 * need too much work for them. Trying again would not help, and would stop the tenant for good.
 */
export function finishResults(
  { plan, forced }: Pick<RuleHeader, "plan" | "forced">,
  block: Uint8Array,
  use: (batch: Batch) => void,
): number {
  return readPayload({ format: "remote-write-1", bytes: block }, (whole) => {
    let invalid = whole.refused.units;
    const present = (name: string) => firstWithout(whole, name, "") !== undefined;
    const replicas = REPLICA_LABELS.filter(present);
    for (const positions of divide(whole, [...forced, ...replicas, ...(replicas.length > 0 ? ["cluster"] : [])])) {
      inKernelScope(() => {
        const part = positions ? whole.pick(positions) : whole;
        if (part.units === 0) return;
        const values = Object.fromEntries(forced.map((name) => [name, part.labelValue(0, name)]));
        try {
          const { batch, nameless } = applyRules(part, programOf(plan));
          if (batch.units > 0) use(batch.withLabels(values));
          invalid += nameless;
        } catch (error) {
          if (!(error instanceof RelayError)) throw error;
          invalid += part.units;
        }
      });
    }
    return invalid;
  });
}

/** The positions of the series that have the same values of these labels. */
function divide(batch: Batch, names: string[]): Iterable<number[] | undefined> {
  if (names.length === 0) return [undefined];
  const keyOf = (series: number) => JSON.stringify(names.map((name) => batch.labelValue(series, name)));
  return groupBy(Array(batch.counts.series).keys(), keyOf).values();
}
