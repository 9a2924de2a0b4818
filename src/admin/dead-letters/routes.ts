import * as api from "../../api/dead-letters.ts";
import type { Step } from "../../api/fields.ts";
import type { Route } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { addressOf } from "../../queue/address.ts";
import { unitOf } from "../../queue/destination.ts";
import { peersOf } from "../../queue/peers.ts";
import type { DeadLetterAction } from "../../queue/protocol.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { StoredDeadLetter } from "../../storage/dead-letter-store.ts";
import { type Place, readPlace, writePlace } from "../place.ts";
import { adminRoute } from "../route.ts";
import { contentOf, downloadOf } from "./content.ts";
import { type Holder, walkDeadLetters } from "./walk.ts";

const SETTLED_PER_STEP = 100;

export const deadLetterRoutes: Route[] = [
  adminRoute(api.listDeadLetters, async (query, { relay }) => {
    const items: api.DeadLetter[] = [];
    const next = await walkDeadLetters(relay, query, async (holder, share) => {
      const rows = await peersOf(relay.env).outbox(holder.outbox, (outbox) => outbox.findDeadLetters(share));
      items.push(...rows.map((row) => listed(holder, row)));
      return { ids: rows.map(({ id }) => id) };
    });
    return { items, next };
  }),

  adminRoute(api.readDeadLetter, async ({ id, limit }, { relay }) => {
    const { outbox, stored } = await load(relay, id);
    const { destination } = await peersOf(relay.env).outbox(outbox, (peer) => peer.report(outbox));
    return { ...listed({ outbox, destination }, stored.row), ...contentOf(stored, limit) };
  }),

  adminRoute(api.downloadDeadLetter, async ({ id }, { relay }) => {
    const { bytes, extension } = downloadOf((await load(relay, id)).stored);
    const disposition = `attachment; filename="${encodeURIComponent(id)}.${extension}"`;
    return new Response(bytes, {
      headers: { "content-type": "application/octet-stream", "content-disposition": disposition },
    });
  }),

  adminRoute(api.replayDeadLetter, ({ id }, { relay }) => settleOne(relay, "replay", id)),
  adminRoute(api.discardDeadLetter, ({ id }, { relay }) => settleOne(relay, "discard", id)),
  adminRoute(api.replayDeadLetters, (filter, { relay }) => settleMany(relay, "replay", filter)),
  adminRoute(api.discardDeadLetters, (filter, { relay }) => settleMany(relay, "discard", filter)),
];

function listed({ outbox, destination }: Holder, row: StoredDeadLetter): api.DeadLetter {
  const { status, reason, at, format, units, bytes } = row;
  const where = { id: writePlace({ outbox, id: row.id }), destination, tenant: addressOf(outbox).tenant };
  return { ...where, status, reason, at, format, unit: unitOf(destination), units, bytes };
}

function notFound(id: string): RelayError {
  return new RelayError(
    "not_found",
    `no dead letter has the id "${printable(id, 200)}": it may have been replayed or discarded`,
  );
}

function placeOf(id: string): Place {
  const place = readPlace(id);
  if (!place || place.through !== undefined) throw notFound(id);
  return place;
}

async function load({ env }: Relay, id: string) {
  const place = placeOf(id);
  const stored = await peersOf(env).outbox(place.outbox, (outbox) => outbox.readDeadLetter(place.id));
  if (!stored) throw notFound(id);
  return { outbox: place.outbox, stored };
}

async function settleOne({ env }: Relay, action: DeadLetterAction, id: string): Promise<Step> {
  const place = placeOf(id);
  const query = { after: place.id - 1, through: place.id, limit: 1 };
  const { ids } = await peersOf(env).outbox(place.outbox, (outbox) => outbox.settleDeadLetters(action, query));
  if (ids.length === 0) throw notFound(id);
  return { affected: 1 };
}

async function settleMany(relay: Relay, action: DeadLetterAction, filter: api.DeadLetterFilter): Promise<Step> {
  let affected = 0;
  const next = await walkDeadLetters(relay, { ...filter, limit: SETTLED_PER_STEP }, async (holder, share) => {
    const settled = await peersOf(relay.env).outbox(holder.outbox, (outbox) => outbox.settleDeadLetters(action, share));
    affected += settled.ids.length;
    return settled;
  });
  return { affected, next };
}
