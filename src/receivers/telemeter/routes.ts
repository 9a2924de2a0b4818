import * as api from "../../api/metrics.ts";
import type { TelemeterConfig } from "../../config/sections/telemeter.ts";
import { remoteWriteError } from "../../http/remote-write.ts";
import type { Call, Route } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import { WRITE_VERSIONS } from "../../model/write-headers.ts";
import { authorize } from "./authorize.ts";
import { receive } from "./receive.ts";
import { upload } from "./upload.ts";

export const telemeterRoutes: Route[] = [
  route(api.authorizeCluster.path, authorize),
  route(api.upload.path, upload),
  { ...route(api.receive.path, receive), renderError: remoteWriteError },
  {
    ...route(api.receive.path, async () => new Response(null, { headers: WRITE_VERSIONS })),
    method: "HEAD",
    access: "open",
  },
];

function route(path: string, handler: (call: Call, telemeter: TelemeterConfig) => Promise<Response>): Route {
  return {
    method: "POST",
    paths: [path],
    access: "sender",
    handle(call) {
      const { telemeter } = call.relay.config;
      if (telemeter) return handler(call, telemeter);
      throw new RelayError("not_found", `${path} is served only when the configuration has a \`telemeter\` section`);
    },
  };
}
