import { fromBase64 } from "../../model/bytes.ts";
import type { Credentials } from "./admit.ts";

/** The published shell recipe leaves single quotes around the keys, and none around the id. */
const LOOSE_TOKEN = /["']authorization_token["']\s*:\s*["']?([^"',}\s]+)/;
const LOOSE_ID = /["']cluster_id["']\s*:\s*["']?([^"',}\s]+)/;

/** Reads base64 of `{"authorization_token":…,"cluster_id":…}`. */
export function readCompositeToken(encoded: string): Credentials | undefined {
  const text = fromBase64(encoded.replaceAll("-", "+").replaceAll("_", "/"));
  const { authorization_token: token, cluster_id: id } = fieldsOf(text);
  return typeof token === "string" && typeof id === "string" ? { id, token } : undefined;
}

function fieldsOf(text: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return { authorization_token: LOOSE_TOKEN.exec(text)?.[1], cluster_id: LOOSE_ID.exec(text)?.[1] };
  }
}
