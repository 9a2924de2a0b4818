import { listClients, removeClient, restoreClient, revokeClient } from "../../api/suse-admin.ts";
import type { Route } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import { isClientId } from "../../model/suse-client.ts";
import { printable } from "../../model/text.ts";
import type { Remote } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";
import { askRegistry, type RegistryApi } from "../../tenants/suse-clients/api.ts";
import { forgetRevocations } from "../../tenants/suse-clients/revocations.ts";
import { badCursor } from "../cursor.ts";
import { adminRoute } from "../route.ts";

export const clientRoutes: Route[] = [
  adminRoute(listClients, async ({ cursor: after, limit, ...filter }, { relay }) => {
    if (after !== undefined && !isClientId(after)) throw badCursor();
    const found = await askRegistry(relay, (registry) => registry.list({ ...filter, after, limit: limit + 1 }));
    const items = found.slice(0, limit);
    return { items, next: found.length > limit ? items.at(-1)?.id : undefined };
  }),
  adminRoute(revokeClient, ({ id }, { relay }) => change(relay, id, (registry) => registry.setRevoked(id, true))),
  adminRoute(restoreClient, ({ id }, { relay }) => change(relay, id, (registry) => registry.setRevoked(id, false))),
  adminRoute(removeClient, ({ id }, { relay }) => change(relay, id, (registry) => registry.remove(id))),
];

async function change(relay: Relay, id: string, act: (registry: Remote<RegistryApi>) => Promise<number>) {
  // SQLite would read "12abc", and so some UUIDs, as the id 12.
  const affected = isClientId(id) ? await askRegistry(relay, act) : 0;
  if (affected === 0) {
    const fix = "give the number that `telemetry-relay clients` shows";
    throw new RelayError("not_found", `no client has the id "${printable(id, 60)}": ${fix}`);
  }
  forgetRevocations();
  return { affected };
}
