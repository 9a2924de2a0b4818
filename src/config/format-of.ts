import type { MetricsFormat } from "../model/payload.ts";
import type { DestinationConfig } from "./schema.ts";

export function formatOf(destination: DestinationConfig): MetricsFormat {
  return destination.protobuf_message === "prometheus.WriteRequest" ? "remote-write-1" : "remote-write-2";
}
