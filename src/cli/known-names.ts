import type { RelayClient, RelayStatus, TenantStatus } from "../client/index.ts";
import { andBackends } from "../model/backends.ts";
import { CommandError, EXIT } from "./exit.ts";

interface Names {
  destination?: string;
  tenant?: string;
}

/** For a command that found nothing: a misspelt name must not read as "all is well". */
export async function requireKnown(client: RelayClient, { destination, tenant }: Names): Promise<void> {
  if (!destination && !tenant) return;
  const status = await client.status({ tenant, limit: 1 });
  if (destination) requireDestination(status, destination);
  if (tenant) await findTenant(client, tenant, status);
}

export function requireDestination({ destinations }: RelayStatus, name: string): RelayStatus["destinations"][number] {
  const found = andBackends(destinations).find((each) => each.name === name);
  if (found) return found;
  const names =
    andBackends(destinations)
      .map((each) => each.name)
      .join(", ") || "none";
  throw new CommandError(`there is no destination "${name}"; the relay has ${names}`, EXIT.failed);
}

/** A tenant that has left the configuration may still have queues. `status` must be filtered by that tenant. */
export async function findTenant(client: RelayClient, name: string, status: RelayStatus): Promise<TenantStatus[]> {
  const { items } = await client.listTenants({ name });
  if (items.length > 0 || status.queues.length > 0) return items;
  throw new CommandError(`there is no tenant "${name}": \`telemetry-relay status\` lists them`, EXIT.failed);
}
