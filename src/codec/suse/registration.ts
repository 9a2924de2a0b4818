import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { utf8 } from "../../model/bytes.ts";
import { Fields } from "./fields.ts";

export type Dialect = "current" | "2024";

export interface Registration {
  clientId: string;
  systemUUID: string;
  timestamp: string;
}

export interface RegistrationRequest {
  dialect: Dialect;
  /** A 2024 client has neither. */
  clientId?: string;
  systemUUID: string;
  /** Each hash with which this client may authenticate. The first also tells one registration from another. */
  hashes: [string, ...string[]];
}

export interface Credentials {
  id: string;
  token: string;
}

export function readRegistration(bytes: Uint8Array): RegistrationRequest {
  const body = Fields.of(bytes);
  if (body.raw("clientInstanceId") && !body.raw("clientRegistration")) {
    return { dialect: "2024", systemUUID: "", hashes: hashesOf(body.requiredText("clientInstanceId")) };
  }
  const fields = body.object("clientRegistration");
  const clientId = fields.uuid("clientId");
  const systemUUID = fields.text("systemUUID") && fields.name("systemUUID");
  const registration = { clientId, systemUUID, timestamp: fields.name("timestamp") };
  // Older clients hash the registration as JSON.
  const hashes = [...hashesOf(hashable(registration)), ...hashesOf(JSON.stringify(registration))] as const;
  return { dialect: "current", clientId, systemUUID, hashes: [...hashes] };
}

export function readAuthentication(bytes: Uint8Array): { dialect: Dialect; id: string; hash: string } {
  const body = Fields.of(bytes);
  const dialect = body.raw("instIdHash") ? "2024" : "current";
  const id = String(body.id(dialect === "2024" ? "clientId" : "registrationId"));
  const hash = body.object(dialect === "2024" ? "instIdHash" : "regHash").requiredText("value");
  return { dialect, id, hash: hash.toLowerCase() };
}

export function writeAuthentication(id: string, registration: Registration): string {
  const [value] = hashesOf(hashable(registration));
  return `{"registrationId":${id},"regHash":${JSON.stringify({ method: "sha256", value })}}`;
}

export function readCredentials(bytes: Uint8Array): Credentials {
  const body = Fields.of(bytes);
  const token = body.requiredText("authToken");
  if (/[^!-~]/.test(token)) throw body.fault("authToken", "has a character that no header can carry");
  return { id: String(body.id("registrationId")), token };
}

export function writeCredentials(dialect: Dialect, { id, token }: Credentials, registeredAt: number): string {
  const rest = `"authToken":"${token}","registrationDate":"${new Date(registeredAt).toISOString()}"`;
  if (dialect === "current") return `{"registrationId":${id},${rest}}`;
  return `{"clientId":${id},${rest},"issueDate":"${new Date().toISOString()}"}`;
}

function hashable({ clientId, systemUUID, timestamp }: Registration): string {
  return `${clientId}|${systemUUID}|${timestamp}`;
}

function hashesOf(text: string): [string, string] {
  return [bytesToHex(sha256(utf8(text))), bytesToHex(sha512(utf8(text)))];
}
