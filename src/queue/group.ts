import { MiB } from "../model/limits.ts";
import { callObject, type Remote } from "../runtime/call-object.ts";
import type { Env } from "../runtime/env.ts";
import type { Relay } from "../runtime/relay.ts";
import { homeOf, ONE_PROCESS } from "./home.ts";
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
/** By number, the groups that an outbox has been called for. */
const lent = new Map<number, Offer[]>();
let lastLent = 0;

export interface Borrowing {
  acceptLent(outbox: string, group: number): Group["admissions"];
}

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
    const { env } = relay;
    return homeOf(env) === ONE_PROCESS ? lend(env, outbox, offers) : peersOf(env).outbox(outbox).accept(offers);
  });
  const group = { offers, bytes: 0, admissions };
  forming.set(outbox, group);
  // The others must have their answers even if this request's sender hangs up.
  relay.defer(admissions.catch(() => {}));
  return group;
}

/**
 * Outside a cluster the outbox is in this isolate, and takes the offers where they lie: as arguments they would be copied
 * three times. It is still a call, whose answer the runtime holds until the rows are on disk.
 */
async function lend(env: Env, outbox: string, offers: Offer[]): Group["admissions"] {
  const group = ++lastLent;
  lent.set(group, offers);
  try {
    return await callObject(env, "OUTBOX", outbox, (stub: Remote<Borrowing>) => stub.acceptLent(outbox, group));
  } finally {
    lent.delete(group);
  }
}

export function borrow(group: number): Offer[] {
  const offers = lent.get(group);
  if (!offers) throw new Error("the requests for the outbox are no longer in its isolate");
  return offers;
}

/** The runtime ends a request that waits with no timer or I/O of its own. */
function whileWaiting<Result>(work: Promise<Result>): Promise<Result> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  return new Promise<Result>((resolve, reject) => {
    timer = setTimeout(() => reject(new Error("the outbox did not answer")), TIMEOUT_MS);
    work.then(resolve, reject);
  }).finally(() => timer && clearTimeout(timer));
}
