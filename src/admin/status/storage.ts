import type { Fault } from "../../api/status.ts";
import { formatBytes } from "../../model/text.ts";
import { homeOf } from "../../queue/home.ts";
import { peersOf } from "../../queue/peers.ts";
import type { Relay } from "../../runtime/relay.ts";
import { isDiskFull } from "../../storage/disk.ts";
import { readMachineFaults } from "./instances.ts";

/** What is wrong with the disk and its files, and whether a bound on storage turns senders away. */
export async function readStorageFaults(relay: Relay): Promise<Fault[]> {
  const { config, env } = relay;
  const refusing = isDiskFull()
    ? undefined
    : await peersOf(env)
        .directory()
        .refusing()
        .catch(() => undefined);
  if (!refusing) return readMachineFaults(relay);
  const bound = config.storage.max_bytes;
  const isObject = bound === undefined || (!env.PAYLOADS && bound > homeOf(env).databaseBytes && !refusing.everyone);
  const cause = isObject
    ? `An outbox is near the ${formatBytes(homeOf(env).databaseBytes)} that it may hold`
    : `Queues and dead letters ${refusing.everyone ? "have reached" : "are near"} the storage.max_bytes of ${formatBytes(bound)}`;
  const full: Fault = {
    ...{ kind: "storage_full", severity: "error", since: refusing.since },
    summary: `${cause}, so ${refusing.everyone ? "senders" : "the tenants with the largest backlogs"} get 503.`,
    fix: `Get the destination taking data again, discard a backlog or dead letters, or ${isObject ? "bind the R2 bucket PAYLOADS" : "raise the bound"}. The relay then accepts again by itself.`,
  };
  return [full, ...(await readMachineFaults(relay))];
}

/** Whether storage has no room for any sender. */
export async function acceptsNothing({ config, env }: Relay): Promise<boolean> {
  if (isDiskFull() || config.storage.max_bytes === undefined) return isDiskFull();
  return (
    (
      await peersOf(env)
        .directory()
        .refusing()
        .catch(() => undefined)
    )?.everyone === true
  );
}
