import { MiB } from "../model/limits.ts";
import type { Relay } from "../runtime/relay.ts";
import type { Admission, Offer } from "./messages.ts";
import { peersOf } from "./peers.ts";

interface Group {
  offers: Offer[];
  bytes: number;
  admissions: Promise<(Admission | Error)[]>;
}

const GROUP_BYTES = 4 * MiB;
const TIMEOUT_MS = 60_000;

const forming = new Map<string, Group>();

/**
 * Offers a request together with the others that reach this point in the same turn of the event loop, so that they share
 * one call and one sync. Only for `serve`: on Cloudflare one request's work must not depend on another's.
 */
export async function offerInGroup(relay: Relay, outbox: string, offer: Offer): Promise<Admission> {
  const bytes = offer.payloads.reduce((sum, payload) => sum + payload.bytes.length, 0);
  const open = forming.get(outbox);
  const group = open && open.bytes + bytes <= GROUP_BYTES ? open : newGroup(relay, outbox);
  const index = group.offers.push(offer) - 1;
  group.bytes += bytes;
  const admission = (await (index === 0 ? group.admissions : whileWaiting(group.admissions)))[index];
  if (typeof admission === "string") return admission;
  throw admission;
}

function newGroup(relay: Relay, outbox: string): Group {
  const offers: Offer[] = [];
  const admissions = scheduler.wait(0).then(() => {
    if (forming.get(outbox) === group) forming.delete(outbox);
    return peersOf(relay.env).outbox(outbox).accept(offers);
  });
  const group = { offers, bytes: 0, admissions };
  forming.set(outbox, group);
  // The others must have their answers even if this request's sender hangs up.
  relay.defer(admissions.catch(() => {}));
  return group;
}

/** The runtime ends a request that waits with no timer or I/O of its own. */
function whileWaiting<Result>(work: Promise<Result>): Promise<Result> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  return new Promise<Result>((resolve, reject) => {
    timer = setTimeout(() => reject(new Error("the outbox did not answer")), TIMEOUT_MS);
    work.then(resolve, reject);
  }).finally(() => timer && clearTimeout(timer));
}
