import { LRUCache } from "lru-cache";
import { memoize } from "../model/memoize.ts";
import type { Payload } from "../model/payload.ts";
import { count } from "../observe/count.ts";
import { logFault } from "../observe/log.ts";
import { type Clock, sleep, systemClock } from "../queue/clock.ts";
import type { Destination } from "../queue/destination.ts";
import type { Outcome, SendOptions } from "../queue/exporter.ts";
import type { Relay } from "../runtime/relay.ts";
import { type Answer, type Judgement, judge, type Policy, refusesMediaType, retryAfterMs } from "./verdict.ts";

export interface Attempt {
  /** The backend does not understand remote write 2.0 at present: send 1.0. */
  fallBack: boolean;
  /** The last attempt's credential was refused: get a new one first. */
  renew: boolean;
}

/** The way to one tenant's backend. */
export interface Link<Sent extends Payload = Payload> {
  destination: Destination;
  /** What is learnt of the backend is kept under this. Default: the destination. */
  endpoint?: object;
  tenant: string;
  policy: Policy;
  clock: Clock;
  /** Posts the payload once. */
  request(payload: Sent, attempt: Attempt): Promise<Answer>;
  /** Posts a request with no data, if the protocol has one, in the format of the one that got `refusal`. */
  requestEmpty?(refusal: Answer, payload: Sent): Promise<Answer>;
  observe(answer: Answer, verdict: Judgement["verdict"] | "empty", elapsedMs: number): void;
}

const FALLBACK_MS = 10 * 60_000;
/** A proxied sender is kept waiting no longer than this for a retry. */
const PROXY_PATIENCE_MS = 1000;
const EMPTY_EVERY_MS = 60_000;

/** What this isolate has learnt of a backend. */
const learntOf = memoize((_: object) => ({
  fallBackUntil: 0,
  toEmpty: new LRUCache<string, { at: number; answer?: Answer }>({ max: 20_000 }),
}));

/** The parts of a link that count and log. */
export function observed(relay: Relay, destination: Destination, tenant: string) {
  const labels = { destination: destination.name };
  const observe: Link["observe"] = ({ status, reason }, verdict, elapsedMs) => {
    if (verdict === "empty") return count(relay, "upstream_empty_requests", labels);
    count(relay, "upstream_requests", { ...labels, status });
    count(relay, "upstream_request_seconds", labels, elapsedMs / 1000);
    if (verdict === "partial") count(relay, "partial_writes", { ...labels, tenant });
    if (verdict !== "delivered") logFault(`upstream_${verdict}`, { ...labels, tenant, status, reason });
  };
  return { destination, tenant, clock: systemClock, observe };
}

/**
 * Sends a payload, and at once again where that can help: as 1.0, or with a new credential. For a proxied request
 * these and a plain retry share one second attempt; an outbox has its own backoff.
 */
export async function post<Sent extends Payload>(
  link: Link<Sent>,
  payload: Sent,
  options: SendOptions,
): Promise<Outcome> {
  const { destination, clock } = link;
  const learnt = learntOf(link.endpoint ?? destination);
  const attempts = options.proxied ? 2 : 3;
  let renewal: "unused" | "due" | "used" = "unused";
  let asVersion2: Answer | undefined;
  for (let attempt = 1; ; attempt++) {
    const start = clock.now();
    const fallBack = start < learnt.fallBackUntil;
    let answer = await link.request(payload, { fallBack, renew: renewal === "due" });
    const elapsedMs = clock.now() - start;
    let judgement = judge(answer, payload, link.policy);
    if ((judgement.verdict === "refused" || judgement.assumed) && !options.suspect) {
      judgement = judge(answer, payload, link.policy, await answerToEmpty(link, answer, payload));
    }
    link.observe(answer, judgement.verdict, elapsedMs);
    if (renewal === "due") renewal = "used";
    if (judgement.verdict === "fall_back") [learnt.fallBackUntil, asVersion2] = [clock.now() + FALLBACK_MS, answer];
    const takesOnlyVersion2 = fallBack && refusesMediaType(answer);
    if (takesOnlyVersion2) {
      learnt.fallBackUntil = 0;
      // What it said to 2.0 then meant something else, and the data must not pay for the mistake.
      if (asVersion2?.status === 400) [answer, judgement] = [asVersion2, { verdict: "refused" }];
    }

    const { verdict, refusedUnits, outOfOrder } = judgement;
    const waitMs = verdict === "delivered" ? 0 : retryAfterMs(answer, clock.now());
    const isPassing = options.proxied && (verdict === "retry" || verdict === "give_up") && waitMs <= PROXY_PATIENCE_MS;
    const mayRenew = verdict === "hold" && answer.renewable && renewal === "unused" && !refusesMediaType(answer);
    const mayHelp = verdict === "fall_back" || (takesOnlyVersion2 && !asVersion2) || mayRenew || isPassing;
    if (!mayHelp || attempt === attempts) {
      const { status, reason } = answer;
      return {
        verdict: verdict === "fall_back" ? "retry" : verdict,
        status,
        reason,
        elapsedMs,
        retryAfterMs: waitMs,
        refusedUnits,
        outOfOrder,
      };
    }
    if (mayRenew) renewal = "due";
    if (isPassing) await sleep(clock, waitMs || Math.min(destination.minBackoffMs, PROXY_PATIENCE_MS) * clock.random());
  }
}

/** A backend that refuses an empty request in the same words does not object to the data. */
async function answerToEmpty<Sent extends Payload>(link: Link<Sent>, refusal: Answer, payload: Sent) {
  const { clock, tenant } = link;
  const { toEmpty } = learntOf(link.endpoint ?? link.destination);
  const start = clock.now();
  const last = toEmpty.get(tenant);
  if (!link.requestEmpty || (last && start - last.at < EMPTY_EVERY_MS)) return last?.answer;
  const asked: { at: number; answer?: Answer } = { at: start };
  toEmpty.set(tenant, asked);
  asked.answer = await link.requestEmpty(refusal, payload);
  link.observe(asked.answer, "empty", clock.now() - start);
  return asked.answer;
}
