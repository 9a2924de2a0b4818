import { LRUCache } from "lru-cache";
import type { ReportedClient } from "../../codec/suse/report.ts";
import type { Call } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import type { Relay } from "../../runtime/relay.ts";
import { presentedToken } from "../../tenants/auth/presented-token.ts";
import { authenticateSender, type Sender } from "../../tenants/auth/sender.ts";
import { admitted, scopeOf } from "../../tenants/suse-clients/admission.ts";
import { askRegistry } from "../../tenants/suse-clients/api.ts";
import { isRevoked } from "../../tenants/suse-clients/revocations.ts";
import { challenge, holderOf, type KnownClient } from "./client-token.ts";

/** Who sent a report. One who bears no issued token has no client yet. */
export interface Reporter extends Sender {
  client?: KnownClient;
}

export async function authenticateReporter({ relay, request }: Call): Promise<Reporter> {
  const token = presentedToken(request);
  const claimedId = request.headers.get("x-telemetry-registration-id") ?? request.headers.get("x-telemetry-client-id");
  const isJwt = token?.split(".").length === 3;
  const holder = isJwt ? await holderOf(relay, token) : undefined;
  if (holder) {
    const { id } = holder.client;
    if (claimedId !== null && claimedId !== id)
      throw challenge("register", "this token was issued for another client id");
    if (await isRevoked(relay, id)) throw challenge("register", `client ${id} has been revoked or removed`);
    return holder;
  }
  const registered = token !== undefined && claimedId !== null;
  const notIssued = () => challenge("authenticate", "this relay did not issue this token, or its tenant is gone");
  // With no configuration any token passes as anonymous, but a client with a lost registration should be told.
  if (relay.open && isJwt) throw notIssued();
  try {
    return authenticateSender(relay, request);
  } catch (error) {
    if (!(error instanceof RelayError) || error.code !== "unauthenticated") throw error;
    throw registered ? notIssued() : challenge("register", error.message);
  }
}

const REMEMBER_MS = 10 * 60_000;
const enrolled = new LRUCache<string, KnownClient & { at: number }>({ max: 10_000 });

/** Registers the client that a report names, once. An isolate remembers it, so that proxying touches no storage. */
export async function enrolReporter(relay: Relay, sender: Sender, named: ReportedClient): Promise<KnownClient> {
  const scope = scopeOf(sender);
  const key = String(named).toLowerCase();
  const cacheKey = `${key}/${scope.prefix}/${scope.tenant}`;
  const known = enrolled.get(cacheKey);
  if (known && Date.now() - known.at < REMEMBER_MS && !(await isRevoked(relay, known.id))) return known;
  const clientId = typeof named === "string" ? named : undefined;
  const candidate = { kind: "implicit", key, clientId, name: clientId ? "" : key } as const;
  const [client] = admitted(await askRegistry(relay, (registry) => registry.enrol(scope, [candidate])));
  enrolled.set(cacheKey, { id: client.id, clientId: client.clientId, at: Date.now() });
  return client;
}
