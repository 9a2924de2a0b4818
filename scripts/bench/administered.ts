import { createClient, type RelayClient } from "../../src/client/index.ts";
import { until } from "../rig/until.ts";

const ADMIN_TOKEN = "bench-admin-0123456789abcdef";

/** The section of a configuration that lets `adminOf` in. */
export const ADMINISTERED = { auth: { admin_token: ADMIN_TOKEN } };

export function adminOf({ url }: { url: string }): RelayClient {
  return createClient({ url, token: ADMIN_TOKEN });
}

/** Waits until no destination has anything waiting. */
export async function drained(admin: RelayClient): Promise<void> {
  const isEmpty = async () => (await admin.status()).destinations.every(({ waitingBytes }) => waitingBytes === 0);
  await until(isEmpty, { what: "the backlog to drain", timeoutMs: 1_200_000, intervalMs: 25 });
}
