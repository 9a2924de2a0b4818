import type { TelemeterConfig } from "../../config/sections/telemeter.ts";
import { answerRemoteWrite } from "../../http/remote-write.ts";
import type { Call } from "../../http/route.ts";
import { ingest } from "../../pipeline/ingest.ts";
import { presentedToken } from "../../tenants/auth/presented-token.ts";
import { unauthenticated } from "../../tenants/auth/tenants.ts";
import { admitCluster } from "./admit.ts";
import { readCompositeToken } from "./composite-token.ts";
import { clusterRequest } from "./filters.ts";

export async function receive(call: Call, telemeter: TelemeterConfig): Promise<Response> {
  const credentials = readCompositeToken(presentedToken(call.request) ?? "");
  if (!credentials) {
    throw unauthenticated('the bearer token must be base64 of {"authorization_token":"TOKEN","cluster_id":"ID"}');
  }
  const { id } = credentials;
  const tenant = await admitCluster(call.relay, telemeter, credentials);
  const request = clusterRequest(telemeter, { tenant, id }, { [telemeter.partition_label]: id });
  return answerRemoteWrite(call, (input) => ingest(call.relay, { ...request, input, call }), {
    maxBytes: telemeter.limit_receive_bytes,
    status: 200,
  });
}
