import { write } from "../../api/metrics.ts";
import { authenticateSubmitter } from "../../auth/test-run.ts";
import type { Route } from "../../http/route.ts";
import { receiveRemoteWrite } from "../../pipeline/receive-remote-write.ts";

const paths = [write.path, ...(write.aliases ?? [])];

export const remoteWriteRoutes: Route[] = [
  {
    method: "POST",
    paths,
    access: "sender",
    handle: (call) => receiveRemoteWrite(call, authenticateSubmitter(call.relay, call.request)),
  },
  // Senders built on an early draft of 2.0 ask this way which versions are understood.
  {
    method: "HEAD",
    paths,
    access: "open",
    handle: () => new Response(null, { headers: { "X-Prometheus-Remote-Write-Version": "2.0;snappy,0.1.0" } }),
  },
];
