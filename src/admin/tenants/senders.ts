import type { SenderConfigs } from "../../api/tenants.ts";
import type { Call } from "../../http/route.ts";

/** What a site pastes into its sender. A proxy that ends TLS says so in X-Forwarded-Proto. */
export function senderConfigs({ request, url }: Call, token: string): SenderConfigs {
  const relay = request.headers.get("x-forwarded-proto") === "https" ? `https://${url.host}` : url.origin;
  return {
    prometheus: `remote_write:
  - url: ${relay}/api/v1/write
    authorization:
      credentials: ${token}
`,
    vmagent: `-remoteWrite.url=${relay}/api/v1/write -remoteWrite.bearerToken=${token}\n`,
    opentelemetry: `exporters:
  otlphttp:
    endpoint: ${relay}
    headers:
      Authorization: Bearer ${token}
`,
    telegraf: `[[outputs.influxdb_v2]]
  urls = ["${relay}"]
  token = "${token}"
`,
  };
}
