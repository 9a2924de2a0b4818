import { RelayError } from "../../model/error.ts";
import { memoize } from "../../model/memoize.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import { askTenantState } from "../tenant-state.ts";

/** The most of a tenant's rate that one isolate takes at a time. */
const LEASE_SECONDS = 0.25;

interface Lease {
  /** Samples that this isolate may still admit. The request that uses it up may overdraw it. */
  allowance: number;
  size: number;
  chargedAt: number;
  refusedUntil: number;
}

const leaseOf = memoize((_: Tenant): Lease => ({ allowance: 0, size: 0, chargedAt: 0, refusedUntil: 0 }));

/** Returns once this isolate has an allowance for the tenant, or knows that there is none to be had. */
export async function leaseRate(relay: Relay, tenant: Tenant, perSecond: number): Promise<void> {
  const lease = leaseOf(tenant);
  while (lease.allowance <= 0 && lease.refusedUntil <= Date.now()) {
    const owed = -lease.allowance;
    // Leases start small and double, so that isolates that see one request each do not tie up the rate.
    const wanted = Math.min(Math.ceil(perSecond * LEASE_SECONDS), 2 * (lease.size + owed) + 1);
    const request = { perSecond, owed, owedForMs: Date.now() - lease.chargedAt, wanted };
    lease.allowance = 0;
    const waitMs = await askTenantState(relay, tenant, (state) => state.leaseRate(request));
    if (waitMs > 0) {
      lease.refusedUntil = Date.now() + Math.max(waitMs, LEASE_SECONDS * 1000);
    } else {
      lease.allowance += wanted;
      lease.size = wanted;
    }
  }
}

/** Charges `samples` to the allowance, or gives the refusal. No `await` may come between `leaseRate` and this. */
export function chargeRate(tenant: Tenant, samples: number): RelayError | undefined {
  const perSecond = tenant.limits.samples_per_second;
  if (perSecond === undefined || samples === 0) return undefined;
  const lease = leaseOf(tenant);
  if (lease.allowance > 0) {
    lease.allowance -= samples;
    lease.chargedAt = Date.now();
    return undefined;
  }
  return new RelayError(
    "unavailable",
    `tenant "${tenant.name}" is over its limit of ${perSecond} samples a second: send this again, or raise limits.samples_per_second`,
    { retryAfterSeconds: (lease.refusedUntil - Date.now()) / 1000 },
  );
}
