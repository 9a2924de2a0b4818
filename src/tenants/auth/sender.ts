import { TEST_HEADERS, type TestRun } from "../../model/test-run.ts";
import type { Relay } from "../../runtime/relay.ts";
import { presentedToken } from "./presented-token.ts";
import { anonymousTenant, type Tenant, tenantOfToken, unauthenticated } from "./tenants.ts";
import { authenticateTestRun } from "./test-run.ts";

export interface Sender {
  tenant: Tenant;
  /** Set when an operator sends test data in the tenant's name. */
  test?: TestRun;
}

/** Only the token decides the tenant. A wrong token is refused even where none would have been admitted. */
export function authenticateSender(relay: Relay, request: Request, tokenOf = presentedToken): Sender {
  if (request.headers.has(TEST_HEADERS.prefix)) return authenticateTestRun(relay, request);
  const token = relay.open ? undefined : tokenOf(request);
  const tenant = token === undefined ? anonymousTenant(relay) : tenantOfToken(relay, token);
  if (tenant) return { tenant };
  if (token) {
    throw unauthenticated("this token belongs to no tenant: compare it with `tenants` in the relay's configuration");
  }
  const fault = token === undefined ? "no credentials" : "the Authorization header holds no token";
  throw unauthenticated(`${fault}: send a tenant's token as \`Authorization: Bearer TOKEN\`, or as the Basic password`);
}
