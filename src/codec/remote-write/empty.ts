import type { MetricsFormat, MetricsPayload } from "../../model/payload.ts";
import { compress } from "../snappy/block.ts";

/** The symbols of 2.0 (field 4) must begin with the empty string. */
const MESSAGES: Record<MetricsFormat, number[]> = { "remote-write-1": [], "remote-write-2": [0x22, 0x00] };

/** A valid request with no series. */
export function emptyPayload(format: MetricsFormat): MetricsPayload {
  const message = Uint8Array.from(MESSAGES[format]);
  return { format, bytes: compress(message), decodedBytes: message.length, units: 0 };
}
