// OTLP and line protocol, as the remote write that a relay makes of them.
import type { Batch } from "../../codec/batch/batch.ts";
import { readLines } from "../../codec/influx/read.ts";
import { inKernelScope } from "../../codec/kernel/memory.ts";
import { readOtlp } from "../../codec/otlp/read.ts";
import type { OtlpSettings } from "../../codec/otlp/settings.ts";
import { decompress } from "../../codec/snappy/block.ts";
import { otlpSection } from "../../config/sections/otlp.ts";
import { type Metrics, NO_TIMESTAMP, readMetrics } from "./metrics.ts";

export interface Translation {
  /** Default: Prometheus's defaults. */
  otlp?: OtlpSettings;
  /** Of line protocol. */
  precision?: string;
}

export interface Translated extends Metrics {
  refusal?: string;
  /** Of line protocol, which are left out. */
  stringFields?: number;
}

export function translateOtlp(message: Uint8Array, { otlp = otlpSection.parse({}) }: Translation): Translated {
  return inKernelScope(() => translated(readOtlp(message, otlp)));
}

export function translateLines(text: Uint8Array, { precision }: Translation): Translated {
  return inKernelScope(() => {
    const lines = readLines(text, { nowMs: NO_TIMESTAMP, precision });
    return { ...translated(lines), stringFields: lines.stringFields };
  });
}

function translated({ batch, complaint }: { batch: Batch; complaint: string }): Translated {
  const { payloads } = batch.encode(batch.format);
  const series = payloads.flatMap(({ bytes, format }) => readMetrics(decompress(bytes), format).series);
  return { series, metadata: [], refusal: complaint || undefined };
}
