import type { MetricsFormat } from "./payload.ts";

/** What goes with a remote write message in block Snappy. */
export const WRITE_HEADERS: Record<MetricsFormat, Record<string, string>> = {
  "remote-write-1": {
    "content-encoding": "snappy",
    "content-type": "application/x-protobuf",
    "x-prometheus-remote-write-version": "0.1.0",
  },
  "remote-write-2": {
    "content-encoding": "snappy",
    "content-type": "application/x-protobuf;proto=io.prometheus.write.v2.Request",
    "x-prometheus-remote-write-version": "2.0.0",
  },
};
