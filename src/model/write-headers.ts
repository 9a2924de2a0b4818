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

/** The answer to a HEAD, by which senders built on an early draft of 2.0 ask which versions are understood. */
export const WRITE_VERSIONS = { "X-Prometheus-Remote-Write-Version": "2.0;snappy,0.1.0" };
