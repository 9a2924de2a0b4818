import { TEST_HEADERS, type TestRun } from "../../model/test-run.ts";
import type { Relay } from "../../runtime/relay.ts";
import { tokenIdOf } from "../roster/record.ts";
import { presentedToken } from "./presented-token.ts";
import { anonymousTenant, refusedToken, type Tenant, tenantOfToken, unauthenticated } from "./tenants.ts";
import { authenticateTestRun } from "./test-run.ts";

export interface Sender {
  tenant: Tenant;
  /** Of a token that was made through the API. */
  tokenId?: string;
  /** Set when an operator sends test data in the tenant's name. */
  test?: TestRun;
}

/** Only the token decides the tenant. A wrong token is refused even where none would have been admitted. */
export function authenticateSender(relay: Relay, request: Request, tokenOf = presentedToken): Sender {
  if (request.headers.has(TEST_HEADERS.prefix)) return authenticateTestRun(relay, request);
  const given = tokenOf(request);
  // With no configuration anything passes as anonymous, but for a token that the API made.
  const token = relay.open && !tokenIdOf(given ?? "") ? undefined : given;
  const tenant = token === undefined ? anonymousTenant(relay) : tenantOfToken(relay, token);
  if (tenant) return { tenant, tokenId: relay.presented?.tokenId };
  if (token) throw refusedToken(relay);
  const fault = token === undefined ? "no credentials" : "the Authorization header holds no token";
  throw unauthenticated(`${fault}: send a tenant's token as \`Authorization: Bearer TOKEN\`, or as the Basic password`);
}
