import type { QueueStatus } from "../../api/status.ts";
import { listTenants, type TenantState, type TenantStatus } from "../../api/tenants.ts";
import { readRates, readTotals } from "../../observe/read.ts";
import { destinationsFor } from "../../pipeline/stages/routing.ts";
import { SUSE_DESTINATION } from "../../queue/destination.ts";
import type { Relay } from "../../runtime/relay.ts";
import { addedRecord, tenantNamed } from "../../tenants/auth/tenants.ts";
import { pageByName, rankedPage } from "../cursor.ts";
import { adminRoute } from "../route.ts";
import { type Sight, sees, sightOf } from "../sight.ts";
import { readFlows } from "../status/flows.ts";
import { nothingUnstaged } from "../status/unstaged.ts";
import { type Presence, readPresence } from "./presence.ts";

type Row = Presence & Pick<TenantStatus, "samples" | "bundles" | "refusedBy" | "refusedRequests" | "oldestWaitingAt">;

const UNITS = ["samples", "bundles"] as const;
const BEHIND_MS = 5 * 60_000;

export const tenantsRoute = adminRoute(listTenants, async ({ search = "", name, state, order, ...paging }, call) => {
  const { relay } = call;
  const sight = name === undefined ? sightOf(call) : new Set(sees(sightOf(call), name) ? [name] : []);
  const { queues } = await readFlows(relay, { unstaged: nothingUnstaged, sight });
  const part = search.trim().toLowerCase();
  const found = (await readRows(relay, sight, queues)).filter((row) => row.name.toLowerCase().includes(part));
  const counts = { all: found.length, sending: 0, silent: 0, refused: 0, behind: 0 };
  for (const row of found) for (const each of statesOf(row)) counts[each]++;
  const rows = state ? found.filter((row) => statesOf(row).includes(state)) : found;
  const page =
    order === "name"
      ? pageByName(rows, paging)
      : await rankedPage(relay, rows.sort(busiestFirst), (row) => row.name, paging);
  const rateOf = (unit: (typeof UNITS)[number]) => rows.reduce((sum, row) => sum + row[unit].perSecond, 0);
  const perSecond = { samples: rateOf("samples"), bundles: rateOf("bundles") };
  return {
    items: page.items.map((row) => statusOf(relay, row)),
    total: rows.length,
    counts,
    perSecond,
    next: page.next,
  };
});

export async function readRows(relay: Relay, sight: Sight, queues: QueueStatus[]): Promise<Row[]> {
  const totals = await readTotals(relay, [
    "samples_received",
    "samples_refused",
    "bundles_received",
    "bundles_refused",
    "requests_refused",
  ]);
  const rates = await readRates(relay, ["samples_received", "samples_refused", "bundles_received", "bundles_refused"]);
  const rows = new Map((await readPresence(relay, sight)).map((presence) => [presence.name, emptyRow(presence)]));
  function forEach<Figure extends { tenant: string }>(figures: Figure[], enter: (row: Row, figure: Figure) => void) {
    for (const figure of figures) {
      const row = rows.get(figure.tenant);
      if (row) enter(row, figure);
    }
  }
  for (const unit of UNITS) {
    forEach(totals[`${unit}_received`], (row, { amount }) => {
      row[unit].received = amount;
    });
    forEach(rates[`${unit}_received`], (row, { amount }) => {
      row[unit].perSecond = amount;
    });
    forEach(totals[`${unit}_refused`], (row, { reason, amount }) => {
      row[unit].refused += amount;
      row.refusedBy[reason] = (row.refusedBy[reason] ?? 0) + amount;
    });
    forEach(rates[`${unit}_refused`], (row) => {
      row.isRefused = true;
    });
  }
  forEach(totals.requests_refused, (row, { reason, amount }) => {
    row.refusedRequests[reason] = amount;
  });
  forEach(queues, (row, { oldestAt }) => {
    if (oldestAt !== undefined) row.oldestWaitingAt = Math.min(oldestAt, row.oldestWaitingAt ?? oldestAt);
  });
  return [...rows.values()];
}

function emptyRow(presence: Presence): Row {
  const none = () => ({ received: 0, refused: 0, perSecond: 0 });
  return Object.assign(presence, { samples: none(), bundles: none(), refusedBy: {}, refusedRequests: {} });
}

function statesOf({ isSending, silentSince, isRefused, oldestWaitingAt }: Row): TenantState[] {
  const states: TenantState[] = [];
  if (isSending) states.push("sending");
  if (silentSince !== undefined) states.push("silent");
  if (isRefused) states.push("refused");
  if (oldestWaitingAt !== undefined && Date.now() - oldestWaitingAt > BEHIND_MS) states.push("behind");
  return states;
}

export function statusOf(relay: Relay, row: Row): TenantStatus {
  const { isSending: _sending, isRefused: _refused, silentSince: _since, ...shown } = row;
  const source = addedRecord(relay, row.name) ? "api" : "file";
  return { ...shown, source, states: statesOf(row), destinations: destinationNames(relay, row.name) };
}

function busiestFirst(a: Row, b: Row): number {
  const received = ({ samples, bundles }: Row) => samples.received + bundles.received;
  return received(b) - received(a) || (a.name < b.name ? -1 : 1);
}

function destinationNames(relay: Relay, name: string): string[] {
  const tenant = tenantNamed(relay, name);
  const names = tenant ? destinationsFor(tenant, relay.config).map((destination) => destination.name) : [];
  return relay.config.suse ? [...names, SUSE_DESTINATION] : names;
}
