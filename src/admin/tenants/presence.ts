import type { TenantStatus } from "../../api/tenants.ts";
import { readStamps } from "../../observe/read.ts";
import type { Relay } from "../../runtime/relay.ts";
import { allTenants, generationOf, tenantNamed } from "../../tenants/auth/tenants.ts";
import { rosterOf } from "../../tenants/roster/call.ts";
import { silentFrom } from "../../tenants/roster/uptime.ts";
import type { Sight } from "../sight.ts";
import { isRecent, RECENT_MS } from "../status/symptoms.ts";

/** Whether a tenant is heard from. */
export interface Presence extends Pick<TenantStatus, "name" | "lastSeenAt" | "expectDataEveryMs" | "lastRefusal"> {
  isSending: boolean;
  isRefused: boolean;
  silentSince?: number;
}

const MINUTE_MS = 60_000;

export async function readPresence(relay: Relay, sight?: Sight): Promise<Presence[]> {
  const tenants = sight ? [...sight].flatMap((name) => tenantNamed(relay, name) ?? []) : allTenants(relay);
  const isWatched = tenants.some((tenant) => tenant.expect_data_every);
  const stamps = await readStamps(relay, ["seen", "deferred", "refused"], sight && [...sight]);
  // Without the roster nobody can be called silent. `status` has a fault for that.
  const watch = isWatched
    ? await rosterOf(relay)
        .watch()
        .catch(() => undefined)
    : undefined;
  const expectedSince = new Map(watch?.expectedSince.flatMap(([at, names]) => names.map((name) => [name, at])));
  const now = Date.now();

  return tenants.map(({ name, expect_data_every: everyMs }) => {
    const createdAt = generationOf(name) ?? 0;
    // What is older belongs to an earlier tenant of this name.
    const [seen, deferred, refused] = [stamps.seen, stamps.deferred, stamps.refused].map((latest) => {
      const stamp = latest.get(name);
      return stamp && stamp.at >= createdAt ? stamp : undefined;
    });
    const heardAt = Math.max(seen?.at ?? 0, deferred?.at ?? 0, createdAt, expectedSince.get(name) ?? 0);
    const silentAt = everyMs && watch ? silentFrom(heardAt, everyMs, watch.downtimes) : Number.POSITIVE_INFINITY;
    return {
      name,
      lastSeenAt: seen?.at ?? null,
      expectDataEveryMs: everyMs || undefined,
      lastRefusal: refused && { at: refused.at, reason: refused.note ?? "" },
      isSending: seen !== undefined && now - seen.at < (everyMs || RECENT_MS),
      isRefused:
        refused !== undefined &&
        (refused.at > (seen?.at ?? 0) ? isRecent(refused.at, now) : now - refused.at < MINUTE_MS),
      silentSince: silentAt <= now ? silentAt : undefined,
    };
  });
}
