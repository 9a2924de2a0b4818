// How known backends word their answers.

/** Mimir's ids for faults of single samples, series or metadata. Its other ids are for a whole request. */
const MIMIR = new RegExp(
  `err-mimir-(${[
    "(sample|exemplar|label|metadata|native-histogram)s?-",
    "too-far-in-",
    "(missing-)?metric-name",
    "duplicate-label-names",
    "(help|unit)-too-long",
    "max-(active-series|series-per-|metadata-per-|label-names-per-|native-histogram-buckets)",
    "(not-reducible|invalid)-native-histogram",
  ].join("|")})`,
);

/** Cortex has no ids. Its ingesters and its validation each have their own wording. */
const CORTEX = new RegExp(
  [
    String.raw`err: [^.]+\. timestamp=`,
    "per-(user|metric|labelset) (series|metadata|metric metadata) limit of",
    "sample (invalid (label|metric name)|missing metric name)",
    "label (name|value) too long( for metric)?: ",
    "series has too many labels",
    "timestamp too (old|new): ",
  ].join("|"),
);

/** Older versions of Thanos give no counts. A bare "conflict" may be any gateway's. */
const THANOS = /add \d+ (samples|series|exemplars)|endpoint .*: conflict/;

/** Another telemetry-relay. */
const RELAY = /All other series were taken\.$/;

/** Prometheus, to 2.0, names each series that it refuses. To 1.0 it names none, and keeps nothing. */
const PROMETHEUS_2 = / for series \{/;

/** Whether this is the refusal of a backend that has kept the request's good samples. */
export function keepsGoodSamples(status: number, reason: string, hasWritten: boolean): boolean {
  if (status === 409) return THANOS.test(reason);
  if (status === 429 || status === 529) return reason.includes("err-mimir-max-active-series");
  if (status !== 400) return false;
  return MIMIR.test(reason) || CORTEX.test(reason) || RELAY.test(reason) || (hasWritten && PROMETHEUS_2.test(reason));
}

/**
 * Whether the Written headers of a refusal say what was stored. Whatever they stored, Mimir counts all that it received
 * and Cortex counts nothing, so those two counts are believed only of Prometheus.
 */
export function countsTruly(reason: string, written: number, sent: number): boolean {
  if (written > 0 && written < sent) return true;
  return PROMETHEUS_2.test(reason) && !MIMIR.test(reason) && !CORTEX.test(reason) && !RELAY.test(reason);
}

export function isOutOfOrder(reason: string): boolean {
  return /out.of.order|duplicate sample/i.test(reason);
}

/** What Go's servers and nginx say, with 400, to plain HTTP on a TLS port. */
export function wantsTls(reason: string): boolean {
  return /HTTP request (was sent )?to (an )?HTTPS (server|port)/.test(reason);
}
