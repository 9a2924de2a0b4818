import { readFileSync } from "node:fs";
import { readLines } from "../../src/codec/influx/read.ts";
import { inKernelScope } from "../../src/codec/kernel/memory.ts";
import { decodeWrite, V1 } from "./remote-write.ts";

export const NOW_MS = 1_800_000_012_345;

export const RECORDED_INFLUX = readFileSync("test/fixtures/recorded/influx/cases.jsonl", "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

/** Series as the recordings have them. */
export function asRecorded(series) {
  return series.map(({ labels, samples: [{ timestamp, value }] }) => ({ labels, ms: timestamp, value }));
}

/** What a body becomes: `{series, complaint, stringFields}`. */
export function parseLines(body, options = {}) {
  return inKernelScope(() => {
    const { batch, complaint, stringFields } = readLines(Buffer.from(body), { nowMs: NOW_MS, ...options });
    const series = batch.encode(V1).payloads.flatMap(({ bytes }) => decodeWrite(V1, bytes).series);
    return { series: asRecorded(series), complaint, stringFields };
  });
}
