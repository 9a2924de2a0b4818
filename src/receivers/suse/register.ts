import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import type { SuseClient } from "../../api/suse-admin.ts";
import { type Dialect, readAuthentication, readRegistration, writeCredentials } from "../../codec/suse/registration.ts";
import { readDecodedBody } from "../../http/read-decoded-body.ts";
import type { Call } from "../../http/route.ts";
import { utf8 } from "../../model/bytes.ts";
import { LIMITS } from "../../model/limits.ts";
import { TEST_HEADERS } from "../../model/test-run.ts";
import type { Relay } from "../../runtime/relay.ts";
import { presentedToken } from "../../tenants/auth/presented-token.ts";
import { authenticateSender, type Sender } from "../../tenants/auth/sender.ts";
import { generationOf, tenantOfOrigin, tenantOfToken } from "../../tenants/auth/tenants.ts";
import { recheckTenants } from "../../tenants/roster/copy.ts";
import { admitted, scopeOf } from "../../tenants/suse-clients/admission.ts";
import { askRegistry, suseConfigOf } from "../../tenants/suse-clients/api.ts";
import { challenge, issueClientToken } from "./client-token.ts";

const SMALL_BODY = { wireBytes: LIMITS.registrationBytes, decodedBytes: LIMITS.registrationBytes };

export async function register(call: Call): Promise<Response> {
  const { relay, request } = call;
  const sender = authenticateSender(relay, request);
  suseConfigOf(relay);
  const { dialect, clientId, systemUUID, hashes } = readRegistration(await readDecodedBody(call, SMALL_BODY));
  const candidate = { kind: dialect, key: proofOf(hashes[0]), clientId, name: systemUUID, proofs: hashes.map(proofOf) };
  const [client] = admitted(await askRegistry(relay, (registry) => registry.register(scopeOf(sender), candidate)));
  return credentials(relay, dialect, sender, client);
}

/** The hash of its registration is a client's credential here. A tenant's token is optional, but must not be another's. */
export async function authenticate(call: Call): Promise<Response> {
  const { relay, request } = call;
  const presented = presenterOf(relay, request);
  if (!relay.config.suse) authenticateSender(relay, request);
  suseConfigOf(relay);
  const { dialect, id, hash } = readAuthentication(await readDecodedBody(call, SMALL_BODY));
  const client = await askRegistry(relay, (registry) => registry.authenticate(id, proofOf(hash)));
  if (client && client.origin.generation !== generationOf(client.tenant)) await recheckTenants(relay);
  const tenant = client && tenantOfOrigin(relay, client.tenant, client.origin);
  if (!client || !tenant || client.revoked || (presented && presented.tenant !== tenant)) {
    throw challenge("register", "no client in good standing has this id and hash: register at /register");
  }
  const test = client.prefix === "" ? undefined : { prefix: client.prefix, reach: presented?.test?.reach ?? "hidden" };
  return credentials(relay, dialect, { tenant, test }, client);
}

/** The real client sends the token in its URL, which may have been changed since. A 401 would make it discard its id. */
function presenterOf(relay: Relay, request: Request): Sender | undefined {
  const token = presentedToken(request);
  const counts = token !== undefined && (request.headers.has(TEST_HEADERS.prefix) || tenantOfToken(relay, token));
  return counts ? authenticateSender(relay, request) : undefined;
}

/** A hash works as a password, so the registry keeps only a digest of it. */
function proofOf(hash: string): string {
  return bytesToHex(sha256(utf8(hash)));
}

async function credentials(relay: Relay, dialect: Dialect, sender: Sender, client: SuseClient): Promise<Response> {
  const token = await issueClientToken(relay, { ...sender, client });
  return new Response(writeCredentials(dialect, { id: client.id, token }, client.registeredAt), {
    headers: { "content-type": "application/json", "cache-control": "no-store" },
  });
}
