import { bytesToHex } from "@noble/hashes/utils";
import { base64url } from "jose";
import type { TenantSettings, TenantToken } from "../../api/tenants.ts";
import { hashOf } from "../auth/token-table.ts";

export interface StoredToken extends Omit<TenantToken, "state" | "lastUsedAt"> {
  sha256: string;
}

/** All that the API has stored under a tenant's name. Of a tenant from the file that is only tokens. */
export interface TenantRecord {
  /** Also its generation: it tells this tenant from an earlier one of the same name. */
  createdAt?: number;
  settings?: TenantSettings;
  tokens: StoredToken[];
  /** The ids of tokens that were revoked together with all that was got with them. */
  ended?: string[];
}

const TOKEN = /^relay-([0-9a-f]{12})-/;

/** A token begins with its id, so that one which was cut short or mistyped still tells whose it was meant to be. */
export function makeToken(name: string, expiresAt?: number): { token: string; stored: StoredToken } {
  const random = (length: number) => crypto.getRandomValues(new Uint8Array(length));
  const id = bytesToHex(random(6));
  const token = `relay-${id}-${base64url.encode(random(32))}`;
  return { token, stored: { id, name, createdAt: Date.now(), expiresAt, sha256: hashOf(token) } };
}

export function tokenIdOf(token: string): string | undefined {
  return TOKEN.exec(token)?.[1];
}

export function stateOf({ revokedAt, expiresAt }: StoredToken, now: number): TenantToken["state"] {
  if (revokedAt !== undefined) return "revoked";
  return expiresAt !== undefined && expiresAt <= now ? "expired" : "active";
}
