import { endpoint } from "./endpoint.ts";

const otlp = { mediaTypes: ["application/x-protobuf", "application/json"] };
/** What Mimir, Prometheus and VictoriaMetrics have before the specification's paths. */
const PREFIXES = ["/otlp", "/api/v1/otlp", "/opentelemetry"];

export const writeOtlp = endpoint({
  method: "POST",
  path: "/v1/metrics",
  aliases: PREFIXES.map((prefix) => `${prefix}/v1/metrics`),
  access: "sender",
  summary: "OTLP metrics in protobuf or JSON, gzipped or not",
  rawInput: otlp,
  output: otlp,
});

export const refuseOtlpSignal = endpoint({
  method: "POST",
  path: "/v1/logs",
  aliases: ["/v1/traces", ...PREFIXES.flatMap((prefix) => [`${prefix}/v1/logs`, `${prefix}/v1/traces`])],
  access: "open",
  summary: "Answers 400, saying that the relay takes only metrics",
  rawInput: otlp,
});
