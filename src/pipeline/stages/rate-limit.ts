import { RelayError } from "../../model/error.ts";
import { formatCount } from "../../model/text.ts";
import { askLease } from "../lease-call.ts";
import type { Run } from "../run.ts";
import type { Scope, Stage } from "../stage.ts";

/** The most of a tenant's rate that one isolate takes at a time. */
const LEASE_SECONDS = 0.25;

/** Refuses whole requests past `limits.samples_per_second`. An isolate leases a share of the rate at a time. */
export function rateLimit({ tenant, dry }: Scope): Stage | undefined {
  const perSecond = tenant.limits.samples_per_second;
  if (perSecond === undefined) return undefined;
  const name = "samples_per_second";
  // The limit judges a request by when it comes, which a dry run cannot know.
  if (dry)
    return {
      name,
      apply: (batch) => batch,
      explain: () => `The tenant may send ${formatCount(perSecond)} samples a second`,
    };
  /** Samples that this isolate may still admit. The request that uses it up may overdraw it. */
  let allowance = 0;
  let leased = 0;
  let chargedAt = 0;
  let refusedUntil = 0;

  const mustLease = () => allowance <= 0 && refusedUntil <= Date.now();

  const lease = async (run: Run) => {
    const owed = -allowance;
    // Leases start small and double, so that isolates that see one request each do not tie up the rate.
    const wanted = Math.min(Math.ceil(perSecond * LEASE_SECONDS), 2 * (leased + owed) + 1);
    const request = { perSecond, owed, owedForMs: Date.now() - chargedAt, wanted };
    allowance = 0;
    const waitMs = await askLease(run, request);
    if (waitMs > 0) {
      refusedUntil = Date.now() + Math.max(waitMs, LEASE_SECONDS * 1000);
    } else {
      allowance += wanted;
      leased = wanted;
    }
  };

  return {
    name,
    once: true,
    prefetch: (run) => (mustLease() ? lease(run) : undefined),
    // Another request may have used up the lease since.
    needs: (batch, run) => (batch.units > 0 && mustLease() ? () => lease(run) : undefined),
    apply(batch, run) {
      if (batch.units === 0) return batch;
      if (allowance <= 0 && !run.request.continues) {
        run.refusedAs = name;
        throw new RelayError(
          "unavailable",
          `tenant "${tenant.name}" is over its limit of ${perSecond} samples a second: send this again, or raise limits.samples_per_second`,
          { retryAfterSeconds: (refusedUntil - Date.now()) / 1000 },
        );
      }
      allowance -= batch.units;
      chargedAt = Date.now();
      return batch;
    },
  };
}
