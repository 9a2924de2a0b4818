import { memoize } from "../model/memoize.ts";
import type { Payload } from "../model/payload.ts";
import { count } from "../observe/count.ts";
import { logFault } from "../observe/log.ts";
import type { Relay } from "../runtime/relay.ts";
import { type Clock, sleep, systemClock } from "./clock.ts";
import type { Destination } from "./destination.ts";
import type { Answer, Sender } from "./sender.ts";
import { judge, refusesMediaType, retryAfterMs, type Verdict } from "./verdict.ts";

/** The way to one tenant's upstream. */
export interface Link {
  destination: Destination;
  sender: Sender;
  clock: Clock;
  observe(answer: Answer, verdict: Verdict, elapsedMs: number): void;
}

export interface Outcome {
  verdict: Exclude<Verdict, "fall_back">;
  answer: Answer;
  elapsedMs: number;
}

const FALLBACK_MS = 10 * 60_000;
/** A proxied sender is kept waiting no longer than this for a retry. */
const PROXY_PATIENCE_MS = 1000;

const fallbackOf = memoize((_: Destination) => ({ until: 0 }));

export function linkTo(relay: Relay, destination: Destination, sender: Sender, tenant: string): Link {
  const observe: Link["observe"] = ({ status, reason }, verdict, elapsedMs) => {
    count(relay, "upstream_requests", { destination: destination.name, status });
    count(relay, "upstream_request_seconds", { destination: destination.name }, elapsedMs / 1000);
    if (verdict !== "delivered")
      logFault(`upstream_${verdict}`, { destination: destination.name, tenant, status, reason });
  };
  return { destination, sender, clock: systemClock, observe };
}

/**
 * Sends a payload, and at once again where that can help: as 1.0, or with a new credential. For a proxied request
 * these and a plain retry share one second attempt; an outbox has its own backoff.
 */
export async function post(link: Link, payload: Payload, mode: Destination["mode"]): Promise<Outcome> {
  const { destination, sender, clock } = link;
  const fallback = fallbackOf(destination);
  const attempts = mode === "proxy" ? 2 : 3;
  let renewal: "unused" | "due" | "used" = "unused";
  let asVersion2: Answer | undefined;
  for (let attempt = 1; ; attempt++) {
    const start = clock.now();
    const fallBack = start < fallback.until;
    const answer = await sender.send(payload, { fallBack, renew: renewal === "due" });
    const elapsedMs = clock.now() - start;
    const verdict = judge(answer, payload);
    link.observe(answer, verdict, elapsedMs);
    if (renewal === "due") renewal = "used";
    if (verdict === "fall_back") [fallback.until, asVersion2] = [clock.now() + FALLBACK_MS, answer];
    if (fallBack && refusesMediaType(answer)) {
      // It takes only 2.0, so what it said to that meant something else, and the data must not pay for the mistake.
      fallback.until = 0;
      if (asVersion2?.status === 400) return { verdict: "refused", answer: asVersion2, elapsedMs };
      if (asVersion2 || attempt === attempts) return { verdict: "hold", answer, elapsedMs };
      continue;
    }

    const outcome: Outcome = { verdict: verdict === "fall_back" ? "retry" : verdict, answer, elapsedMs };
    if (attempt === attempts) return outcome;
    if (verdict === "hold" && answer.renewable && renewal === "unused") {
      renewal = "due";
    } else if (verdict === "retry" && mode === "proxy") {
      const wait = retryAfterMs(answer, clock.now());
      if (wait > PROXY_PATIENCE_MS) return outcome;
      await sleep(clock, wait || Math.min(destination.minBackoffMs, PROXY_PATIENCE_MS) * clock.random());
    } else if (verdict !== "fall_back") {
      return outcome;
    }
  }
}
