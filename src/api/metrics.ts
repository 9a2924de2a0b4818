import { z } from "zod";
import { endpoint } from "./endpoint.ts";

const remoteWrite = {
  mediaTypes: ["application/x-protobuf", "application/x-protobuf;proto=io.prometheus.write.v2.Request"],
};
const exposition = { mediaTypes: ["text/plain"] };

export const write = endpoint({
  method: "POST",
  path: "/api/v1/write",
  aliases: ["/api/v1/push", "/api/v1/receive"],
  access: "sender",
  summary: "Prometheus remote write 1.0 or 2.0, in Snappy or zstd",
  rawInput: remoteWrite,
});

export const importText = endpoint({
  method: "POST",
  path: "/api/v1/import/prometheus",
  access: "sender",
  summary: "Text exposition or OpenMetrics, gzipped or not",
  rawInput: { mediaTypes: ["text/plain", "application/openmetrics-text"] },
});

export const federate = endpoint({
  method: "GET",
  path: "/federate",
  access: "read",
  summary: "The newest held sample of each series that matches a selector",
  input: z.object({ "match[]": z.array(z.string()) }),
  output: exposition,
});

export const authorizeCluster = endpoint({
  method: "POST",
  path: "/authorize",
  access: "sender",
  summary: "Exchange a pull secret for a Telemeter upload token",
  input: z.object({ id: z.string().describe("The cluster's id") }),
  rawInput: { mediaTypes: [] },
  output: z.object({
    version: z.number(),
    token: z.string(),
    expiresInSeconds: z.number(),
    labels: z.record(z.string(), z.string()),
  }),
});

export const upload = endpoint({
  method: "POST",
  path: "/upload",
  access: "sender",
  summary: "A Telemeter upload: metric families as delimited protobuf or text, in framed Snappy",
  rawInput: {
    mediaTypes: [
      "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited",
      "text/plain",
    ],
  },
  output: exposition,
});

export const receive = endpoint({
  method: "POST",
  path: "/metrics/v1/receive",
  access: "sender",
  summary: "Remote write under Telemeter's composite token",
  rawInput: remoteWrite,
});

export const writeVersions = endpoint({
  method: "HEAD",
  path: write.path,
  aliases: [...(write.aliases ?? []), receive.path],
  access: "open",
  summary: "The versions of remote write that the relay takes, in X-Prometheus-Remote-Write-Version",
  output: { mediaTypes: [] },
});
