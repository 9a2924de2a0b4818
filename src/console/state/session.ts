import { ApiError, createClient, type RelayClient } from "../../client/index.ts";
import { remembered } from "./remembered.ts";

/** Kept for this tab only, so closing it signs out. Empty on a relay that runs with no configuration. */
export const sessionToken = remembered("sessionStorage", "token");

/** The relay is wherever this page came from, also under a proxy's path. */
export const RELAY_URL = new URL(".", location.href).href.replace(/\/$/, "");

export function relay(): RelayClient {
  return createClient({ url: RELAY_URL, token: sessionToken.get() });
}

export function isRefusedToken(error: unknown): boolean {
  return error instanceof ApiError && (error.status === 401 || error.status === 403);
}
