import { RelayError } from "../model/error.ts";
import { ANONYMOUS_TENANT } from "../model/tenant.ts";
import { printable } from "../model/text.ts";
import type { Relay } from "../runtime/relay.ts";
import { type Tenant, tenantNamed } from "../tenants/auth/tenants.ts";

export function requireTenant(relay: Relay, name: string): Tenant {
  const tenant = tenantNamed(relay, name);
  if (tenant) return tenant;
  throw noSuchTenant(name);
}

export function noSuchTenant(name: string): RelayError {
  // The command line asks for this one when it is given none.
  const fix = name === ANONYMOUS_TENANT ? "name one, as with --tenant; " : "";
  return new RelayError(
    "not_found",
    `no tenant is named "${printable(name, 100)}": ${fix}\`telemetry-relay status\` lists them`,
  );
}
