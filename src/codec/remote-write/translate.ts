import type { MetricsFormat, MetricsPayload } from "../../model/payload.ts";
import type { Encoded } from "../batch/encode.ts";
import { readPayload } from "../batch/read.ts";

/** Throws `too_large` for a payload that would grow past `LIMITS.translatedBytes`. Its halves may not. */
export function translatePayload(payload: MetricsPayload, format: MetricsFormat): Encoded {
  if (payload.format === format) return { payloads: [payload], lost: {} };
  return readPayload(payload, (batch) => batch.encode(format));
}
