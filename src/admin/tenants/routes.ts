import { listChanges, whoami } from "../../api/operators.ts";
import * as api from "../../api/tenants.ts";
import type { Route } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import { readStamps } from "../../observe/read.ts";
import type { Relay } from "../../runtime/relay.ts";
import { addedRecord } from "../../tenants/auth/tenants.ts";
import { rosterOf } from "../../tenants/roster/call.ts";
import { copy, tryRefreshingTenants } from "../../tenants/roster/copy.ts";
import { makeToken, type StoredToken, stateOf, type TenantRecord } from "../../tenants/roster/record.ts";
import { MOST_ACTIVE_TOKENS, patched } from "../../tenants/roster/store.ts";
import { badCursor } from "../cursor.ts";
import { noSuchTenant, requireTenant } from "../require-tenant.ts";
import { adminRoute } from "../route.ts";
import { sees, sightOf } from "../sight.ts";
import { readAggregationStatus } from "../status/aggregation.ts";
import { readStatus } from "../status/route.ts";
import { checkNewName, checkSettings, nameTaken } from "./checks.ts";
import { readRows, statusOf, tenantsRoute } from "./list.ts";
import { senderConfigs } from "./senders.ts";

export const tenantRoutes: Route[] = [
  tenantsRoute,

  adminRoute(api.addTenant, async ({ name, ...settings }, call) => {
    const { relay } = call;
    await checkNewName(relay, name);
    checkSettings(relay, name, settings);
    const { token, stored } = makeToken("first");
    if (!(await applied(relay, rosterOf(relay).add(name, settings, stored)))) throw nameTaken(name);
    return { name, token, tokenId: stored.id, senders: senderConfigs(call, token) };
  }),

  adminRoute(api.readTenant, ({ name }, call) => {
    if (!sees(sightOf(call), name)) throw noSuchTenant(name);
    return detailOf(call.relay, name);
  }),

  adminRoute(api.changeTenant, async ({ name, ...patch }, { relay }) => {
    checkSettings(relay, name, patched(requireAdded(relay, name).settings, patch));
    await applied(relay, rosterOf(relay).change(name, patch));
    return detailOf(relay, name);
  }),

  adminRoute(api.removeTenant, async ({ name }, { relay }) => {
    requireAdded(relay, name);
    await applied(relay, rosterOf(relay).remove(name));
    return { name };
  }),

  adminRoute(api.addToken, async ({ tenant, name, expiresAt: given }, call) => {
    const { relay } = call;
    requireTenant(relay, tenant);
    const expiresAt = given === undefined ? undefined : new Date(given).getTime();
    if (expiresAt !== undefined && !(expiresAt > Date.now())) {
      throw new RelayError("invalid", '"expiresAt" must be in the future, and as a number is in milliseconds');
    }
    const { token, stored } = makeToken(name, expiresAt);
    if (!(await applied(relay, rosterOf(relay).addToken(tenant, stored)))) {
      throw new RelayError("conflict", `"${tenant}" has ${MOST_ACTIVE_TOKENS} tokens in force: revoke one first`);
    }
    return { token, tokenId: stored.id, senders: senderConfigs(call, token) };
  }),

  adminRoute(api.revokeToken, async ({ tenant, id, derived }, { relay }) => {
    if (!copy.records.has(tenant)) requireTenant(relay, tenant);
    const revoked = await applied(relay, rosterOf(relay).revokeToken(tenant, id, derived));
    if (revoked) return shownToken(revoked);
    // What was given is not repeated, since it may be the token itself.
    const fix = "`telemetry-relay tenants show` lists the ids, and a token in relay.yaml is removed there";
    throw new RelayError("not_found", `"${tenant}" has no token with that id: ${fix}`);
  }),

  adminRoute(whoami, (_, { caller }) => caller as NonNullable<typeof caller>),

  adminRoute(listChanges, async ({ tenant, cursor, limit }, { relay }) => {
    if (cursor !== undefined && !/^\d{1,15}$/.test(cursor)) throw badCursor();
    const before = cursor === undefined ? undefined : Number(cursor);
    const found = await rosterOf(relay).changes({ tenant, before, limit: limit + 1 });
    return { items: found.slice(0, limit), next: found.length > limit ? String(found[limit - 1]?.id) : undefined };
  }),
];

/** Makes a change take effect at once in the isolate that made it, which under `serve` is the only one. */
async function applied<Result>(relay: Relay, changing: Promise<Result>): Promise<Result> {
  const result = await changing;
  await tryRefreshingTenants(relay);
  return result;
}

function requireAdded(relay: Relay, name: string): TenantRecord {
  requireTenant(relay, name);
  const record = addedRecord(relay, name);
  if (record) return record;
  throw new RelayError("conflict", `the tenant "${name}" comes from relay.yaml: change or remove it there`);
}

async function detailOf(relay: Relay, name: string): Promise<api.TenantDetail> {
  const { labels, limits } = requireTenant(relay, name);
  const sight = new Set([name]);
  const { destinations, queues, faults } = await readStatus(relay, sight);
  faults.push(...(await readAggregationStatus(relay, destinations, sight)).faults);
  const [row] = await readRows(relay, sight, queues);
  if (!row) throw noSuchTenant(name);
  const stored = copy.records.get(name)?.tokens ?? [];
  const { used } = await readStamps(
    relay,
    ["used"],
    stored.map(({ id }) => id),
  );
  const tokens = stored.map((token) => ({ ...shownToken(token), lastUsedAt: used.get(token.id)?.at }));
  const { createdAt, settings } = addedRecord(relay, name) ?? {};
  return { ...statusOf(relay, row), createdAt, settings, labels, limits, tokens, queues, faults };
}

function shownToken(token: StoredToken): api.TenantToken {
  const { sha256: _, ...shown } = token;
  return { ...shown, state: stateOf(token, Date.now()) };
}
