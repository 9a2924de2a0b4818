import type { Payload } from "../model/payload.ts";
import type { Answer } from "./sender.ts";

export type Verdict =
  | "delivered"
  /** Send it again as remote write 1.0. */
  | "fall_back"
  | "too_large"
  /** A passing failure. */
  | "retry"
  /** The credential or the route is wrong, and the data is not to blame. */
  | "hold"
  /** The upstream objects to some of the data. */
  | "refused";

const WRITTEN_HEADERS = ["samples", "histograms", "exemplars"].map(
  (kind) => `x-prometheus-remote-write-${kind}-written`,
);

/** The longest `Retry-After` that is obeyed. */
const MAX_RETRY_AFTER_MS = 10 * 60_000;

/** The one place that decides what an upstream's answer means, for staged and proxied data alike. */
export function judge(answer: Answer, payload: Pick<Payload, "format" | "units">): Verdict {
  const { status } = answer;
  if ((answer.sentAs ?? payload.format) === "remote-write-2" && missesVersion2(answer, payload.units)) {
    return "fall_back";
  }
  if (status >= 200 && status < 300) return "delivered";
  if (status === 413) return "too_large";
  if (status < 200 || status === 408 || status === 429 || status >= 500) return "retry";
  if (status < 400 || [401, 403, 404, 405].includes(status)) return "hold";
  return "refused";
}

export function refusesMediaType({ status }: Pick<Answer, "status">): boolean {
  return status === 415 || status === 406;
}

/** A 1.0 receiver parses a 2.0 body as an empty request and answers 2xx, having stored nothing. */
function missesVersion2({ status, headers }: Answer, units: number): boolean {
  if (refusesMediaType({ status })) return true;
  const written = WRITTEN_HEADERS.map((name) => headers.get(name)).filter((count) => count !== null);
  if (status === 400) return written.length === 0;
  if (status < 200 || status >= 300) return false;
  return written.length === 0 || (units > 0 && written.every((count) => Number(count) === 0));
}

/** How long the upstream asked to be left alone, given as seconds or as a date; 0 if it did not. */
export function retryAfterMs({ headers }: Answer, now: number): number {
  const value = headers.get("retry-after")?.trim() ?? "";
  const asked = /^-?\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - now;
  return asked > 0 ? Math.min(asked, MAX_RETRY_AFTER_MS) : 0;
}
