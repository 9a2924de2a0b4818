import { readBatch } from "../codec/batch/read.ts";
import { encodeSeries } from "../codec/remote-write/series.ts";
import { decompress } from "../codec/snappy/block.ts";
import type { AggregationRule } from "../config/schema.ts";
import type { Labels } from "../model/series.ts";
import { inputFor, matchedBy, type Origin } from "./inputs.ts";
import { finishResults, writeResults } from "./results.ts";

/** The series that an input goes into. Nothing if the rule does not match it, and none if its relabelling drops it. */
export function outputsOf(rule: AggregationRule, labels: Labels, origin: Origin): Labels[] | undefined {
  const bytes = encodeSeries([{ labels, samples: [{ value: 0, timestamp: 1n }] }]);
  return readBatch({ format: "remote-write-1", bytes, compressed: false }, (batch) => {
    const matched = matchedBy(rule, batch);
    if (matched.counts.series === 0) return undefined;
    const input = inputFor(rule, matched, origin);
    if (!input) return [];
    const outputs: Labels[] = [];
    const collect = (block: Uint8Array) =>
      finishResults(input, block, (part) => {
        for (let series = 0; series < part.counts.series; series++) outputs.push(part.labelsOf(series));
      });
    writeResults(input.plan, collect, (sink) => {
      const group = decompress(input.grouped[4]);
      for (const output of rule.outputs) {
        const quantiles = output === "quantiles" ? rule.quantiles : [undefined];
        for (const quantile of quantiles) sink(group, 1, { output, quantile, value: 0 });
      }
    });
    return outputs;
  });
}
