import type { Config, TenantConfig } from "../../config/schema.ts";
import { RelayError } from "../../model/error.ts";
import { memoize } from "../../model/memoize.ts";
import { ANONYMOUS_TENANT } from "../../model/tenant.ts";
import type { Env } from "../../runtime/env.ts";
import type { Relay } from "../../runtime/relay.ts";
import { presentedToken } from "./presented-token.ts";
import { TokenTable } from "./token-table.ts";

export type Tenant = TenantConfig;

const tenantsByName = memoize((config: Config, open: boolean) => {
  const implied = [
    ...(open || config.auth.anonymous ? [ANONYMOUS_TENANT] : []),
    ...(config.telemeter?.authorize_url ? [config.telemeter.tenant] : []),
    ...config.scrape.flatMap((job) => (job.telemeter ? [] : [job.tenant])),
  ].map((name): Tenant => ({ name, labels: {}, write_relabel_configs: [], limits: {} }));
  return new Map([...implied, ...config.tenants].map((tenant) => [tenant.name, tenant]));
});

const tenantsByToken = memoize((config: Config, env: Env) => {
  const table = new TokenTable<Tenant>();
  for (const tenant of config.tenants) table.add(env, tenant, "token", tenant);
  return table;
});

/** The listed tenants, and those that anonymous senders, admitted clusters and scrape jobs belong to. */
export function allTenants(relay: Relay): Tenant[] {
  return [...tenantsByName(relay.config, relay.open).values()];
}

export function tenantNamed(relay: Relay, name: string): Tenant | undefined {
  return tenantsByName(relay.config, relay.open).get(name);
}

export function tenantOfToken(relay: Relay, token: string): Tenant | undefined {
  return tenantsByToken(relay.config, relay.env).ownerOf(token);
}

/** The tenant of a sender with no credentials, if the configuration admits one. */
export function anonymousTenant(relay: Relay): Tenant | undefined {
  return relay.open || relay.config.auth.anonymous ? tenantNamed(relay, ANONYMOUS_TENANT) : undefined;
}

/** Only the token decides the tenant. A wrong token is refused even where none would have been admitted. */
export function authenticateSender(relay: Relay, request: Request): Tenant {
  const token = relay.open ? undefined : presentedToken(request);
  const tenant = token === undefined ? anonymousTenant(relay) : tenantOfToken(relay, token);
  if (tenant) return tenant;
  if (token) {
    throw unauthenticated("this token belongs to no tenant: compare it with `tenants` in the relay's configuration");
  }
  const fault = token === undefined ? "no credentials" : "the Authorization header holds no token";
  throw unauthenticated(`${fault}: send a tenant's token as \`Authorization: Bearer TOKEN\`, or as the Basic password`);
}

export function unauthenticated(message: string): RelayError {
  return new RelayError("unauthenticated", message, {
    headers: { "www-authenticate": 'Bearer realm="telemetry-relay"' },
  });
}
