import type { OutputOf } from "../../api/endpoint.ts";
import type { authorizeCluster } from "../../api/metrics.ts";
import type { TelemeterConfig } from "../../config/sections/telemeter.ts";
import type { Call } from "../../http/route.ts";
import { issueToken } from "../../tenants/auth/issued-token.ts";
import { presentedToken } from "../../tenants/auth/presented-token.ts";
import { admitCluster } from "./admit.ts";
import { requiredLabels } from "./filters.ts";

export async function authorize({ relay, request, url }: Call, telemeter: TelemeterConfig): Promise<Response> {
  const id = url.searchParams.get("id") ?? "";
  const tenant = await admitCluster(relay, telemeter, { id, token: presentedToken(request) });
  const ttlSeconds = Math.ceil(telemeter.token_ttl / 1000);
  const answer: OutputOf<typeof authorizeCluster> = {
    version: 1,
    token: await issueToken(relay, { purpose: "telemeter", tenant, subject: id, ttlSeconds }),
    expiresInSeconds: ttlSeconds,
    labels: requiredLabels(telemeter, id),
  };
  return Response.json(answer, { headers: { "cache-control": "no-store" } });
}
