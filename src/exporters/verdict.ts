import type { Payload, PayloadFormat } from "../model/payload.ts";
import type { Verdict } from "../queue/exporter.ts";
import { countsTruly, isOutOfOrder, keepsGoodSamples, wantsTls } from "./backends.ts";

/** What a backend said to one request. */
export interface Answer {
  /** 0 when there was no answer: a timeout or a network error. */
  status: number;
  headers: Headers;
  /** The backend's own words, or the network's, with secrets removed. */
  reason: string;
  /** What went on the wire, when that is not the payload itself. */
  sent?: Sent;
  /** The request carried a credential that can be renewed. */
  renewable?: boolean;
}

export type Sent = Pick<Payload, "format" | "units">;

/** What the configuration says of a backend. */
export interface Policy {
  partialWrites: "auto" | boolean;
  retryOn429: boolean;
}

export interface Judgement {
  /** `fall_back`: send it again as remote write 1.0. */
  verdict: Verdict | "fall_back";
  refusedUnits?: number;
  outOfOrder?: boolean;
  /** Only the configuration says that this is a partial write. */
  assumed?: boolean;
}

const WRITTEN = "x-prometheus-remote-write-KIND-written";
const MAX_RETRY_AFTER_MS = 10 * 60_000;
const NOT_THE_DATA = [401, 402, 403, 404, 405, 406, 407, 415];

/**
 * The one place that decides what a backend's answer means, for staged and proxied data alike. `toEmpty` is its latest
 * answer to a request with no data.
 */
export function judge(answer: Answer, payload: Sent, policy: Policy, toEmpty?: Answer): Judgement {
  const { status, reason } = answer;
  const { format, units } = answer.sent ?? payload;
  const written = writtenOf(answer, format);
  const isKnownPartial = policy.partialWrites !== false && keepsGoodSamples(status, reason, written !== undefined);
  const isSuccess = status >= 200 && status < 300;

  // A 1.0 receiver reads a 2.0 body as an empty request and answers 2xx. Only a 202 says that nothing was kept on purpose.
  const storedNothing = !written || (units > 0 && written.all === 0 && status !== 202);
  const missesVersion2 = isSuccess
    ? storedNothing
    : refusesMediaType(answer) || (status === 400 && !written && !isKnownPartial);
  if (format === "remote-write-2" && missesVersion2) return { verdict: "fall_back" };

  if (isSuccess) return { verdict: "delivered" };
  if (status === 413) return { verdict: "too_large" };
  if (status < 200 || status === 408 || (status >= 500 && !isKnownPartial)) return { verdict: "retry" };
  if (status < 400 || NOT_THE_DATA.includes(status) || wantsTls(reason)) return { verdict: "hold" };
  if (toEmpty?.status === status && toEmpty.reason === reason && status !== 429) return { verdict: "hold" };

  const stored = written && countsTruly(reason, written.units, units) ? written.units : undefined;
  const keptSome = policy.partialWrites !== false && (stored ?? 0) > 0;
  if (isKnownPartial || keptSome || (policy.partialWrites === true && status !== 429)) {
    return {
      verdict: "partial",
      outOfOrder: isOutOfOrder(reason),
      assumed: !isKnownPartial && !keptSome,
      refusedUnits: stored === undefined ? undefined : Math.max(0, units - stored),
    };
  }
  if (status === 429) return { verdict: policy.retryOn429 ? "retry" : "give_up" };
  return { verdict: "refused", outOfOrder: isOutOfOrder(reason) };
}

export function refusesMediaType({ status }: Pick<Answer, "status">): boolean {
  return status === 415 || status === 406;
}

/** The Written headers, which count only in an answer to 2.0. */
function writtenOf({ headers }: Answer, format: PayloadFormat): { units: number; all: number } | undefined {
  if (format !== "remote-write-2") return undefined;
  const counts = ["samples", "histograms", "exemplars"].map((kind) => headers.get(WRITTEN.replace("KIND", kind)));
  const [samples = 0, histograms = 0, exemplars = 0] = counts.map((count) =>
    Math.max(0, Math.floor(Number(count)) || 0),
  );
  return counts.some((count) => count !== null)
    ? { units: samples + histograms, all: samples + histograms + exemplars }
    : undefined;
}

/** How long the backend asked to be left alone, given as seconds or as a date; 0 if it did not. */
export function retryAfterMs({ headers }: Answer, now: number): number {
  const value = headers.get("retry-after")?.trim() ?? "";
  const asked = /^-?\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - now;
  return asked > 0 ? Math.min(asked, MAX_RETRY_AFTER_MS) : 0;
}
