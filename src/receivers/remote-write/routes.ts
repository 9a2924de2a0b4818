import { write } from "../../api/metrics.ts";
import { answerRemoteWrite, remoteWriteError } from "../../http/remote-write.ts";
import type { Route } from "../../http/route.ts";
import { WRITE_VERSIONS } from "../../model/write-headers.ts";
import { ingest } from "../../pipeline/ingest.ts";
import { authenticateSender } from "../../tenants/auth/sender.ts";

const paths = [write.path, ...(write.aliases ?? [])];

export const remoteWriteRoutes: Route[] = [
  {
    method: "POST",
    paths,
    access: "sender",
    renderError: remoteWriteError,
    handle(call) {
      const { tenant, test } = authenticateSender(call.relay, call.request);
      return answerRemoteWrite(call, (input) => ingest(call.relay, { tenant, test, input, call }));
    },
  },
  { method: "HEAD", paths, access: "open", handle: () => new Response(null, { headers: WRITE_VERSIONS }) },
];
