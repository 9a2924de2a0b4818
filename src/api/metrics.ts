import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { writeInflux } from "./influx.ts";
import { writeOtlp } from "./otlp.ts";

const remoteWrite = {
  mediaTypes: ["application/x-protobuf", "application/x-protobuf;proto=io.prometheus.write.v2.Request"],
};
const METRIC_FAMILIES = "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited";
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

export const push = endpoint({
  method: "POST",
  path: "/metrics/job/:group+",
  aliases: [
    "/metrics/job@base64/:group+",
    `${importText.path}/metrics/job/:group+`,
    `${importText.path}/metrics/job@base64/:group+`,
  ],
  access: "sender",
  summary: "A Pushgateway client's page, which is forwarded once with the labels of its path",
  input: z.object({ group: z.string().describe("JOB, or JOB/LABEL/VALUE and so on") }),
  rawInput: { mediaTypes: ["text/plain", "application/openmetrics-text", METRIC_FAMILIES] },
  output: { mediaTypes: [] },
});

export const pushByPut = endpoint({ ...push, method: "PUT" });

export const deletePushed = endpoint({
  ...push,
  method: "DELETE",
  summary: "Answers a Pushgateway client with 202 and does nothing, since no page is held",
  rawInput: { mediaTypes: [] },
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
  rawInput: { mediaTypes: [METRIC_FAMILIES, "text/plain"] },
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

export const checkWrite = endpoint({
  method: "GET",
  path: write.path,
  aliases: [
    ...write.aliases,
    receive.path,
    importText.path,
    ...[writeOtlp, writeInflux].flatMap(({ path, aliases }) => [path, ...aliases]),
  ],
  access: "open",
  summary: "Answers 200 to a sender or a load balancer that checks the address which it writes to",
  output: exposition,
});
