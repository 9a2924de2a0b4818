import type { Config, DestinationConfig } from "../config/schema.ts";
import { memoize } from "../model/memoize.ts";
import type { Tenant } from "../tenants/auth/tenants.ts";

const tenantsOf = memoize((destination: DestinationConfig) => destination.tenants && new Set(destination.tenants));

export function takesTenant(destination: DestinationConfig, tenant: Tenant): boolean {
  return tenantsOf(destination)?.has(tenant.name) ?? true;
}

export const destinationsFor = memoize((tenant: Tenant, config: Config) =>
  config.remote_write.filter((destination) => takesTenant(destination, tenant)),
);
