import type { TelemeterConfig } from "../../config/sections/telemeter.ts";
import { messageOf, RelayError } from "../../model/error.ts";
import { formatDuration } from "../../model/text.ts";
import { logFault } from "../../observe/log.ts";
import type { Relay } from "../../runtime/relay.ts";
import { callCluster } from "../../tenants/cluster/call.ts";
import type { Upload } from "../../tenants/cluster/state.ts";

/** Runs `work` if it is the cluster's turn to upload. Only an upload that `work` returns uses the turn up. */
export async function inTurn<Outcome extends { upload: Upload }>(
  relay: Relay,
  { ratelimit }: TelemeterConfig,
  id: string,
  work: () => Promise<Outcome>,
): Promise<Outcome> {
  const ticket = crypto.randomUUID();
  const waitMs = ratelimit > 0 ? await callCluster(relay, id, (clusters) => clusters.beginUpload(id, ticket)) : 0;
  if (waitMs > 0) {
    const rule = `a cluster may upload once in ${formatDuration(ratelimit)}`;
    throw new RelayError("rate_limited", `write limit reached for cluster with id "${id}": ${rule}`, {
      retryAfterSeconds: waitMs / 1000,
    });
  }
  const end = (upload?: Upload) =>
    callCluster(relay, id, (clusters) => clusters.endUpload(id, ticket, upload)).catch((error) =>
      logFault("upload_not_recorded", { cluster: id, cause: messageOf(error) }),
    );
  const done = work().then(
    (outcome) => end(outcome.upload).then(() => outcome),
    (error) => end().then(() => Promise.reject(error)),
  );
  // Otherwise a client that hangs up would take the request, and with it the turn, away.
  relay.defer(done.catch(() => {}));
  return done;
}
