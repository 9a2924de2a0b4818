import type { Relay } from "../../runtime/relay.ts";
import { askRegistry } from "./api.ts";

/** How stale an isolate's list may be, and so how long a revoked client may still be heard. */
const FRESH_MS = 30_000;

let known: { ids: Set<string>; askedAt: number } | undefined;

/** Asks the registry twice a minute at most, however many reports there are. */
export async function isRevoked(relay: Relay, id: string): Promise<boolean> {
  const now = Date.now();
  if (!known || now - known.askedAt >= FRESH_MS) {
    known = { ids: new Set(await askRegistry(relay, (registry) => registry.endedTokens())), askedAt: now };
  }
  return known.ids.has(id);
}

/** Makes a change take effect at once in the isolate that made it, which under `serve` is the only one. */
export function forgetRevocations(): void {
  known = undefined;
}
