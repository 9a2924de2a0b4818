import { sha256 } from "@noble/hashes/sha2";
import { base64url } from "jose";
import type { Batch } from "../codec/batch/batch.ts";
import { mapLabel } from "../codec/batch/label-values.ts";
import { utf8 } from "../model/bytes.ts";

const KEPT_BYTES = 9;

/** Replaces the values of these labels as telemeter-client does, so that a cluster's series survive a move from it. */
export function anonymize(batch: Batch, labels: readonly string[], salt: string): Batch {
  const hide = (value: string) => base64url.encode(sha256(utf8(salt + value)).subarray(0, KEPT_BYTES));
  return [...new Set(labels)].reduce((hidden, label) => mapLabel(hidden, label, hide), batch);
}
