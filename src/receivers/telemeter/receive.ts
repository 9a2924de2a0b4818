import type { TelemeterConfig } from "../../config/sections/telemeter.ts";
import type { Call } from "../../http/route.ts";
import { receiveRemoteWrite } from "../../pipeline/receive-remote-write.ts";
import { presentedToken } from "../../tenants/auth/presented-token.ts";
import { unauthenticated } from "../../tenants/auth/tenants.ts";
import { admitCluster } from "./admit.ts";
import { readCompositeToken } from "./composite-token.ts";
import { clusterSubmission } from "./filters.ts";

export async function receive(call: Call, telemeter: TelemeterConfig): Promise<Response> {
  const credentials = readCompositeToken(presentedToken(call.request) ?? "");
  if (!credentials) {
    throw unauthenticated('the bearer token must be base64 of {"authorization_token":"TOKEN","cluster_id":"ID"}');
  }
  const { id } = credentials;
  const tenant = await admitCluster(call.relay, telemeter, credentials);
  return receiveRemoteWrite(call, {
    ...clusterSubmission(telemeter, { tenant, id }, { [telemeter.partition_label]: id }),
    maxBytes: telemeter.limit_receive_bytes,
    status: 200,
  });
}
