import type { SuseClient } from "../../api/suse-admin.ts";
import { RelayError } from "../../model/error.ts";
import { TEST_TOKEN_TTL_MS } from "../../model/suse-client.ts";
import type { TestRun } from "../../model/test-run.ts";
import type { Relay } from "../../runtime/relay.ts";
import { issueToken, verifyToken } from "../../tenants/auth/issued-token.ts";
import type { Sender } from "../../tenants/auth/sender.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import { suseConfigOf } from "../../tenants/suse-clients/api.ts";

export type KnownClient = Pick<SuseClient, "id" | "clientId">;

export interface TokenHolder extends Sender {
  client: KnownClient;
}

/** The token says all that a report needs to know of its sender, so checking one reads no storage. */
export function issueClientToken(relay: Relay, { tenant, test, client }: TokenHolder): Promise<string> {
  const ttlMs = Math.min(suseConfigOf(relay).token_ttl, test ? TEST_TOKEN_TTL_MS : Number.POSITIVE_INFINITY);
  const subject = [client.id, client.clientId, ...(test ? [test.prefix, test.reach] : [])].join("/");
  return issueToken(relay, { purpose: "suse", tenant, subject, ttlSeconds: ttlMs / 1000 });
}

/** Nothing if the relay did not issue this token. */
export async function holderOf(relay: Relay, token: string): Promise<TokenHolder | undefined> {
  const check = await verifyToken(relay, "suse", token);
  if (check.valid) return holderNamed(check.subject, check.tenant);
  if (check.why === "expired")
    throw challenge("authenticate", "this token has expired: get another from /authenticate");
  return undefined;
}

function holderNamed(subject: string, tenant: Tenant): TokenHolder {
  const [id = "", clientId = "", prefix, reach] = subject.split("/");
  return { tenant, client: { id, clientId }, test: prefix ? ({ prefix, reach } as TestRun) : undefined };
}

/** A 401 that tells the real client which step to repeat. */
export function challenge(scope: "authenticate" | "register", message: string): RelayError {
  const headers = { "www-authenticate": `Bearer realm="suse-telemetry-service" scope="${scope}"` };
  return new RelayError("unauthenticated", message, { headers });
}
