import * as api from "../../api/dead-letters.ts";
import type { Page, Step } from "../../api/fields.ts";
import type { Call, Route } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { addressOf } from "../../queue/address.ts";
import { unitOf } from "../../queue/destination.ts";
import type { DeadLetterAction, Found, Query } from "../../queue/messages.ts";
import { outboxesOf, peersOf } from "../../queue/peers.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { DeadLetter } from "../../storage/outbox/rows.ts";
import { type Location, readLocation, walkRows, writeLocation } from "../place.ts";
import { adminRoute } from "../route.ts";
import { loadInSight } from "../viewers.ts";
import { contentOf, downloadOf } from "./content.ts";

const SETTLED_PER_STEP = 100;

type Filter = api.DeadLetterFilter & { cursor?: string };

export const deadLetterRoutes: Route[] = [
  adminRoute(api.listDeadLetters, (query, { relay }) => listDeadLetters(relay, query)),

  adminRoute(api.readDeadLetter, async ({ id, limit }, call) => {
    const { outbox, stored } = await loadOwn(call, id);
    return { ...listed(outbox, stored), ...contentOf(stored, limit) };
  }),

  adminRoute(api.downloadDeadLetter, async ({ id }, call) => {
    const { bytes, extension } = downloadOf((await loadOwn(call, id)).stored);
    const disposition = `attachment; filename="${encodeURIComponent(id)}.${extension}"`;
    return new Response(bytes, {
      headers: { "content-type": "application/octet-stream", "content-disposition": disposition },
    });
  }),

  adminRoute(api.replayDeadLetter, ({ id }, { relay }) => settleOne(relay, "replay", id)),
  adminRoute(api.discardDeadLetter, ({ id }, { relay }) => settleOne(relay, "discard", id)),
  adminRoute(api.replayDeadLetters, (filter, { relay }) => settleMany(relay, "replay", { partial: false, ...filter })),
  adminRoute(api.discardDeadLetters, (filter, { relay }) => settleMany(relay, "discard", filter)),
];

export async function listDeadLetters(relay: Relay, filter: Filter & { limit: number }): Promise<Page<api.DeadLetter>> {
  const items: api.DeadLetter[] = [];
  const next = await walk(relay, filter, async (outbox, query) => {
    const found = await peersOf(relay.env).outbox(outbox).find("dead_letters", query);
    items.push(...found.map((letter) => listed(outbox, letter)));
    return found.map(({ place: { queue, id } }) => ({ queue, id }));
  });
  return { items, next };
}

async function walk(
  { env }: Relay,
  { destination, tenant, status, reason: text, partial, ...paging }: Filter & { limit: number },
  visit: (outbox: string, query: Query) => Promise<Query["after"][]>,
): Promise<string | undefined> {
  const outboxes = await outboxesOf(peersOf(env), ...(destination === undefined ? [] : [destination]));
  return walkRows(outboxes, paging, (outbox, share) => visit(outbox, { tenant, status, text, partial, ...share }));
}

function listed(outbox: string, { place: { queue, id }, tenant, row }: Found<DeadLetter>): api.DeadLetter {
  const { destination } = addressOf(outbox);
  const { status, reason, at, format, units, bytes } = row;
  const where = { id: writeLocation({ outbox, queue, id }), destination, tenant };
  return { ...where, status, reason, at, format, unit: unitOf(destination), units, bytes, partial: row.partial === 1 };
}

function notFound(id: string): RelayError {
  return new RelayError(
    "not_found",
    `no dead letter has the id "${printable(id, 200)}": it may have been replayed or discarded`,
  );
}

/** An outbox that is only named would come into being, so the name is looked up first. */
async function locate({ env }: Relay, id: string): Promise<Location> {
  const location = readLocation(id);
  const isKnown = location && (await outboxesOf(peersOf(env))).includes(location.outbox);
  if (!isKnown || location.through !== undefined || location.id === 0) throw notFound(id);
  return location;
}

export async function loadDeadLetter(relay: Relay, id: string) {
  const { outbox, ...place } = await locate(relay, id);
  const stored = await peersOf(relay.env).outbox(outbox).read("dead_letters", place);
  if (!stored) throw notFound(id);
  return { outbox, stored };
}

function loadOwn(call: Call, id: string) {
  return loadInSight(call, id, loadDeadLetter(call.relay, id), ({ stored }) => stored.tenant);
}

async function settleOne(relay: Relay, action: DeadLetterAction, text: string): Promise<Step> {
  const { outbox, queue, id } = await locate(relay, text);
  const query = { queue, after: { queue, id: id - 1, through: id }, limit: 1 };
  const settled = await peersOf(relay.env).outbox(outbox).settleDeadLetters(action, query);
  if (settled.length === 0) throw notFound(text);
  return { affected: 1 };
}

async function settleMany(relay: Relay, action: DeadLetterAction, filter: Filter): Promise<Step> {
  let affected = 0;
  const next = await walk(relay, { ...filter, limit: SETTLED_PER_STEP }, async (outbox, query) => {
    const settled = await peersOf(relay.env).outbox(outbox).settleDeadLetters(action, query);
    affected += settled.length;
    return settled;
  });
  return { affected, next };
}
