import { write } from "../../api/metrics.ts";
import type { Route } from "../../http/route.ts";
import { WRITE_VERSIONS } from "../../model/write-headers.ts";
import { receiveRemoteWrite } from "../../pipeline/receive-remote-write.ts";
import { authenticateSubmitter } from "../../tenants/auth/test-run.ts";

const paths = [write.path, ...(write.aliases ?? [])];

export const remoteWriteRoutes: Route[] = [
  {
    method: "POST",
    paths,
    access: "sender",
    handle: (call) => receiveRemoteWrite(call, authenticateSubmitter(call.relay, call.request)),
  },
  { method: "HEAD", paths, access: "open", handle: () => new Response(null, { headers: WRITE_VERSIONS }) },
];
