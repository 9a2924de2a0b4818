import { errors, jwtVerify, SignJWT } from "jose";
import { utf8 } from "../../model/bytes.ts";
import { callObject } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";
import { secretsOf } from "../../runtime/secret.ts";
import { copy } from "../roster/copy.ts";
import type { KeyringApi } from "./keyring.ts";
import { generationOf, type Origin, type Tenant, tenantNamed, tenantOfOrigin } from "./tenants.ts";

export type TokenPurpose = "suse" | "telemeter";

export interface Grant {
  purpose: TokenPurpose;
  tenant: Tenant;
  /** A client id or a cluster id. */
  subject: string;
  ttlSeconds: number;
}

export type TokenCheck =
  | { valid: true; tenant: Tenant; subject: string }
  // `expired` is said only of a token that this relay signed for this purpose and a present tenant.
  | { valid: false; why: "expired" | "ended" | "unknown" };

const ISSUER = "telemetry-relay";

/** A JWT bound to its purpose, its tenant's generation, and the token that this request presented. */
export async function issueToken(relay: Relay, { purpose, tenant, subject, ttlSeconds }: Grant): Promise<string> {
  const [key] = await signingKeys(relay);
  const now = Math.floor(Date.now() / 1000);
  return new SignJWT({ tenant: tenant.name, generation: generationOf(tenant.name), tokenId: relay.presented?.tokenId })
    .setProtectedHeader({ alg: "HS256", typ: "JWT" })
    .setIssuer(ISSUER)
    .setAudience(purpose)
    .setSubject(subject)
    .setIssuedAt(now)
    .setExpirationTime(now + Math.ceil(ttlSeconds))
    .sign(key as CryptoKey);
}

export async function verifyToken(relay: Relay, purpose: TokenPurpose, token: string): Promise<TokenCheck> {
  for (const key of await signingKeys(relay)) {
    const options = { algorithms: ["HS256"], issuer: ISSUER, audience: purpose };
    const checked = await jwtVerify<Origin>(token, key, options).catch((error: Error) => error);
    if (checked instanceof errors.JWTExpired && tenantNamed(relay, String(checked.payload.tenant))) {
      return { valid: false, why: "expired" };
    }
    if (checked instanceof Error) continue;
    const { payload } = checked;
    const tenant = tenantOfOrigin(relay, String(payload.tenant), payload);
    return tenant && payload.sub !== undefined
      ? { valid: true, tenant, subject: payload.sub }
      : { valid: false, why: "ended" };
  }
  return { valid: false, why: "unknown" };
}

let isolateKeys: { keys: CryptoKey[]; restoredBy: string | undefined } | undefined;

async function signingKeys({ config, env }: Relay): Promise<CryptoKey[]> {
  const { restoredBy } = copy;
  if (isolateKeys && isolateKeys.restoredBy === restoredBy) return isolateKeys.keys;
  const secrets = secretsOf(env, config.auth, "signing_key");
  if (secrets.length === 0) {
    secrets.push(await callObject<KeyringApi, string>(env, "KEYRING", "keyring", (keyring) => keyring.signingKey()));
  }
  const hmac = { name: "HMAC", hash: "SHA-256" };
  const keys = await Promise.all(
    secrets.map((secret) => crypto.subtle.importKey("raw", utf8(secret), hmac, false, ["sign", "verify"])),
  );
  isolateKeys = { keys, restoredBy };
  return keys;
}
