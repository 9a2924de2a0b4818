import { messageOf } from "../../model/error.ts";
import { logFault } from "../../observe/log.ts";
import type { Relay } from "../../runtime/relay.ts";
import { rosterOf } from "./call.ts";
import type { TenantRecord } from "./record.ts";
import type { Halt } from "./roster.ts";
import { ROWS_A_PAGE, type RosterRow } from "./store.ts";

/** No token is checked against an older copy. */
const MAX_AGE_MS = 30_000;
/** From this age a request starts a refresh and does not wait for it. */
const REFRESH_AGE_MS = 20_000;
const BETWEEN_REFRESHES_MS = 250;
const PATIENCE_MS = 5000;

/** This isolate's copy of the roster. */
export const copy = {
  version: 0,
  records: new Map<string, TenantRecord>(),
  /** Tenants' names, by the ids of their tokens. */
  owners: new Map<string, string>(),
  halt: undefined as Halt | undefined,
  /** The id of the last restore. What an isolate has learnt from objects before that is void. */
  restoredBy: undefined as string | undefined,
};

let askedAt = Number.NEGATIVE_INFINITY;
let failure: string | undefined;
let shared: { startsAt: number; phase: "waiting" | "asking" | "over"; done?: Promise<void> } | undefined;

export function isFresh(): boolean {
  return Date.now() - askedAt < MAX_AGE_MS;
}

/** Why the last refresh failed, if it did. */
export function rosterFailure(): string | undefined {
  return failure;
}

/** Brings the copy up to this moment, or throws. When nothing has changed, that is one call that reads no row. */
export async function refreshTenants(relay: Relay): Promise<void> {
  const at = Date.now();
  for (let more = true; more; ) {
    const { rows, restoredBy, halt } = await rosterOf(relay).since(copy.version, copy.restoredBy);
    if (restoredBy !== copy.restoredBy) Object.assign(copy, { version: 0, records: new Map(), owners: new Map() });
    Object.assign(copy, { restoredBy, halt });
    for (const row of rows) if (row.version > copy.version) apply(row);
    more = rows.length === ROWS_A_PAGE;
  }
  askedAt = Math.max(askedAt, at);
  failure = undefined;
}

/** As `refreshTenants`, for a caller that can go on with the file's tenants. */
export function tryRefreshingTenants(relay: Relay): Promise<void> {
  return refreshTenants(relay).catch(noteFailure);
}

/** Gives something to wait for only if the copy is too old to use. While the roster fails, nobody waits here. */
export function keepTenantsFresh(relay: Relay): Promise<void> | undefined {
  if (Date.now() - askedAt < REFRESH_AGE_MS) return undefined;
  const done = share(relay, ["waiting", "asking"]);
  return isFresh() || failure !== undefined ? undefined : patiently(done);
}

/** For a token or tenant that the copy lacks. Requests share a refresh that starts after they came, at a bounded rate. */
export function recheckTenants(relay: Relay): Promise<void> {
  return patiently(share(relay, ["waiting"]));
}

function share(relay: Relay, joinable: string[]): Promise<void> {
  const now = Date.now();
  // A refresh dies with the request or object that began it, so an old one is not relied on.
  if (shared?.done && joinable.includes(shared.phase) && now - shared.startsAt < PATIENCE_MS) return shared.done;
  const own: typeof shared = {
    startsAt: Math.max(now, (shared?.startsAt ?? 0) + BETWEEN_REFRESHES_MS),
    phase: "waiting",
  };
  shared = own;
  own.done = (async () => {
    if (own.startsAt > now) await scheduler.wait(own.startsAt - now);
    own.phase = "asking";
    await tryRefreshingTenants(relay);
    own.phase = "over";
  })();
  relay.defer(own.done);
  return own.done;
}

function patiently(done: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(noteFailure(`no answer in ${PATIENCE_MS / 1000} seconds`)), PATIENCE_MS);
    void done.then(() => resolve(clearTimeout(timer)));
  });
}

function noteFailure(error: unknown): void {
  failure = messageOf(error);
  logFault("tenants_unreachable", { reason: failure });
}

function apply({ version, name, record: text }: RosterRow): void {
  for (const { id } of copy.records.get(name)?.tokens ?? []) copy.owners.delete(id);
  const record: TenantRecord | null = text && JSON.parse(text);
  if (record) copy.records.set(name, record);
  else copy.records.delete(name);
  for (const { id } of record?.tokens ?? []) copy.owners.set(id, name);
  copy.version = version;
}
