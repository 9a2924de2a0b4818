import type { Page } from "../api/fields.ts";
import * as api from "../api/index.ts";
import type { Call, Route } from "../http/route.ts";
import { RelayError } from "../model/error.ts";
import { printable } from "../model/text.ts";
import { badCursor } from "./cursor.ts";
import { noSuchTenant } from "./require-tenant.ts";
import { sees, sightOf } from "./sight.ts";

/** How a route serves a viewer that sees only some tenants. */
type Rule =
  /** Its answer holds no tenant's data, or its handler keeps to `sightOf`. */
  | "handler"
  /** Its `tenant` field must name one of them. */
  | "named"
  /** It is a list, which is read for each of them in turn. */
  | "listed"
  /** It does not. */
  | "refused";

/** The routes that change nothing. Any other is closed to every viewer, and its use goes in the record of changes. */
const READING: [api.Endpoint, Rule][] = [
  [api.whoami, "handler"],
  [api.status, "handler"],
  [api.history, "handler"],
  [api.listTenants, "handler"],
  [api.readTenant, "handler"],
  [api.listScrapes, "handler"],
  [api.readCluster, "handler"],
  [api.readDeadLetter, "handler"],
  [api.downloadDeadLetter, "handler"],
  [api.readReport, "handler"],
  [api.exportReport, "handler"],
  [api.relabel, "handler"],
  [api.previewRelabel, "named"],
  [api.previewAggregation, "named"],
  [api.configuredRules, "named"],
  [api.trace, "named"],
  [api.capture, "named"],
  [api.cardinality, "named"],
  [api.listDeadLetters, "listed"],
  [api.listClients, "listed"],
  [api.listReports, "listed"],
  [api.listChanges, "refused"],
  [api.readTestSeries, "refused"],
  [api.metrics, "refused"],
  [api.federate, "refused"],
];

const RULES = new Map(READING.map(([{ method, path }, rule]) => [`${method} ${path}`, rule]));
const TENANTS_A_PAGE = 20;

export function changesSomething({ method, path, access }: api.Endpoint): boolean {
  return access === "admin" && !RULES.has(`${method} ${path}`);
}

export function admitCaller({ method, paths }: Route, { role, tenants }: api.Caller): void {
  if (role === "admin") return;
  const rule = RULES.get(`${method} ${paths[0]}`);
  if (!rule) throw new RelayError("forbidden", "a viewer's token only reads: this route needs the admin token");
  if (rule === "refused" && tenants) throw needsAllTenants("this route");
}

export function needsAllTenants(what: string): RelayError {
  return new RelayError("forbidden", `${what} covers every tenant, so it needs a token that sees them all`);
}

type Fields = { tenant?: string; cursor?: string; limit?: number };

/** Runs a handler within what the caller may see. Another's tenant is answered as one that does not exist. */
export function withinSight(
  { method, path }: api.Endpoint,
  call: Call,
  input: Fields,
  run: (input: Fields) => unknown,
) {
  const sight = sightOf(call);
  const rule = RULES.get(`${method} ${path}`);
  if (!sight || rule === "handler") return run(input);
  if (input.tenant === undefined) return rule === "listed" ? listInTurn([...sight], input, run) : run(input);
  if (!sees(sight, input.tenant)) throw noSuchTenant(input.tenant);
  return run(input);
}

/** The cursor is a tenant's position in `tenants`, and then the list's own cursor. */
async function listInTurn(tenants: string[], input: Fields, run: (input: Fields) => unknown): Promise<Page<unknown>> {
  const [, position, inner] = /^(\d{1,6})~(.*)$/s.exec(input.cursor ?? "0~") ?? [];
  if (position === undefined) throw badCursor();
  const items: unknown[] = [];
  for (const [turn, tenant] of tenants.slice(Number(position)).entries()) {
    const index = Number(position) + turn;
    const limit = Number(input.limit) - items.length;
    if (limit === 0 || turn === TENANTS_A_PAGE) return { items, next: `${index}~` };
    const page = (await run({ ...input, tenant, limit, cursor: (turn === 0 && inner) || undefined })) as Page<unknown>;
    items.push(...page.items);
    if (page.next !== undefined) return { items, next: `${index}~${page.next}` };
  }
  return { items };
}

/** Loads a thing by its id. To a viewer, another tenant's looks the same as one that is not there. */
export async function loadInSight<Thing>(
  call: Call,
  id: string,
  loading: Promise<Thing>,
  tenantOf: (thing: Thing) => string | undefined,
) {
  const sight = sightOf(call);
  if (!sight) return loading;
  const thing = await loading.catch((error) => {
    if (!(error instanceof RelayError) || error.status >= 500) throw error;
  });
  if (thing && sight.has(tenantOf(thing) ?? "")) return thing;
  throw new RelayError("not_found", `nothing of your tenants has the id "${printable(id, 200)}"`);
}
