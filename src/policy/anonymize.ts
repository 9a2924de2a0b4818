import { sha256 } from "@noble/hashes/sha2";
import { base64url } from "jose";
import type { Batch } from "../codec/batch/batch.ts";
import { mapLabel } from "../codec/batch/label-values.ts";
import { utf8 } from "../model/bytes.ts";
import type { Labels } from "../model/series.ts";

const KEPT_BYTES = 9;

/** Replaces the values of these labels as telemeter-client does, so that a cluster's series survive a move from it. */
export function anonymize(batch: Batch, labels: readonly string[], salt: string): Batch {
  return [...new Set(labels)].reduce((hidden, label) => mapLabel(hidden, label, (value) => hide(value, salt)), batch);
}

/** The same for one label set. An empty value is no label, so it stays empty. */
export function anonymizeLabels(given: Labels, labels: readonly string[], salt: string): Labels {
  return Object.fromEntries(
    Object.entries(given).map(([name, value]) => [name, value && labels.includes(name) ? hide(value, salt) : value]),
  );
}

function hide(value: string, salt: string): string {
  return base64url.encode(sha256(utf8(salt + value)).subarray(0, KEPT_BYTES));
}
