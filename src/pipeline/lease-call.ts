import { askTenantState, type Catalog, type RateRequest } from "../tenants/state/api.ts";
import type { Run } from "./run.ts";

interface LeaseCall {
  /** Set if the catalog is wanted too. `known` is the digest of the isolate's copy. */
  reading?: { known?: string };
  answer: Promise<[waitMs: number, catalog?: Catalog]>;
}

/** Calls that are yet to leave. Each waits for a microtask, by when every stage of its request has prefetched. */
const leaving = new Map<Run, LeaseCall>();

/** How long until the tenant is back within its rate; 0 grants the lease. */
export async function askLease(run: Run, rate: RateRequest): Promise<number> {
  const { name } = run.request.tenant;
  const call: LeaseCall = {
    answer: Promise.resolve().then(() => {
      leaving.delete(run);
      return askTenantState(run.relay, name, async (state) =>
        call.reading ? state.leaseWithCatalog(name, rate, call.reading.known) : [await state.lease(name, rate)],
      );
    }),
  };
  leaving.set(run, call);
  return (await call.answer)[0];
}

/** Has the request's call for a lease bring the tenant's catalog too. Nothing, if the request makes no such call. */
export function catalogWithLease(run: Run, known: string | undefined): Promise<Catalog> | undefined {
  const call = leaving.get(run);
  if (!call) return undefined;
  call.reading = { known };
  return call.answer.then(([, catalog]) => catalog as Catalog);
}
